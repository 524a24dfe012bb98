"""All that a plugin needs to import. The built-in plugins use nothing else."""

from metacomp.arrays import IndexTable, Indices, Matrix, Vector
from metacomp.engine.hooks.geometry import draw_direction, into_box, squared_distance
from metacomp.engine.hooks.hookspecs import Needs, hookimpl
from metacomp.engine.hooks.numerics import (
    add_outer,
    best_first,
    check_matrix_size,
    dot,
    factorise,
    half_widths,
    integer_mask,
    is_plain,
    multiply_lower,
    solve_lower,
    solve_upper,
    sort_by,
)
from metacomp.engine.hooks.progress import Progress, spent_share
from metacomp.engine.hooks.run import Run
from metacomp.engine.hooks.settings import plugin, setting
from metacomp.engine.hooks.state import State, individual_indices, per_individual
from metacomp.engine.hooks.transition import Transition
from metacomp.engine.hooks.trial import Trial
from metacomp.engine.hooks.vectors import centroid, draw_distinct, draw_index, draw_weighted, mix, override

__all__ = [
    "IndexTable",
    "Indices",
    "Matrix",
    "Needs",
    "Progress",
    "Run",
    "State",
    "Transition",
    "Trial",
    "Vector",
    "add_outer",
    "best_first",
    "centroid",
    "check_matrix_size",
    "dot",
    "draw_direction",
    "draw_distinct",
    "draw_index",
    "draw_weighted",
    "factorise",
    "half_widths",
    "hookimpl",
    "individual_indices",
    "integer_mask",
    "into_box",
    "is_plain",
    "mix",
    "multiply_lower",
    "override",
    "per_individual",
    "plugin",
    "setting",
    "solve_lower",
    "solve_upper",
    "sort_by",
    "spent_share",
    "squared_distance",
]
