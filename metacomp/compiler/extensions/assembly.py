"""All the extensions, put together. Importing this module registers them with numba."""

from metacomp.compiler.backend.pipelines import Pipelines
from metacomp.compiler.extensions import optimising, shortcuts
from metacomp.compiler.extensions.checks import aliases, assignments, lowering  # noqa: F401
from metacomp.compiler.extensions.numpy_calls import draws, substitutions  # noqa: F401
from metacomp.compiler.extensions.syntax import closures, delegation, dialect, refusals

shortcuts.import_array_functions()
dialect.REWRITES += [refusals.refuse, closures.unfold, delegation.delegate, substitutions.substitute]

EXTENDED = Pipelines(
    entry=optimising.Whole,
    helper=optimising.Helper,
    kernel=optimising.Kernel,
    users_numba=dialect.AsNumbaDoes,
    compile_entry=aliases.compile_entry,
    shortcuts=shortcuts.taken,
    keeps_meaning=True,
)
