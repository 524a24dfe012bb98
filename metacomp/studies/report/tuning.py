"""What the terminal and the report say of a tuning, and of a study whose variants were tuned."""

from matplotlib.figure import Figure

from metacomp.problems.description import as_toml_text
from metacomp.studies.layout import Layout
from metacomp.studies.report import formatting, sentences
from metacomp.studies.report.tables import TextTable
from metacomp.studies.statistics.finals import Row
from metacomp.studies.statistics.findings import Findings
from metacomp.support.plot_style import COLOURS, GREY, INK, canvas, label, label_ratios


def headline(layout: Layout, tuning: Row) -> str:
    start, effect = layout.variants[0].name, tuning["confirmation"]
    if tuning["found"] == tuning["start"]:
        return f"The search found nothing better than {start}, so tuned.toml holds {start} as it was."
    if not tuning["improved"]:
        how = "faster" if tuning["goal"] == "speed" else "better at the end of the budget"
        return (
            f"The best recipe of the search was not shown to be {how} than {start}, "
            f"so tuned.toml holds {start} as it was."
        )
    gain = (
        f"reaches the targets {formatting.ratio(effect['speedup'])} as fast as {start}"
        if tuning["goal"] == "speed"
        else f"ends better than {start}"
    )
    caveats = {"trade-off": ", but there is a trade-off", "mixed": ", but it is worse on some problems"}
    average = " on average" * (len(layout.cases) > 1)
    is_beaten = tuning["against_auto"] and tuning["against_auto"]["conclusion"] == "hurts"
    advice = " The default recipe, auto, is better than the tuned one." if is_beaten else ""
    return f"The tuned recipe {gain}{average}{caveats.get(effect['conclusion'], '')}.{advice}"


def comparisons(findings: Findings, tuning: Row) -> list[str]:
    def against(effect: Row) -> str:
        explanation = formatting.explain(findings.layout, effect)
        return f"Against {effect['baseline']}: {effect['conclusion']}. {explanation}"

    lines = []
    if tuning["found"] != tuning["start"]:
        lines += [against(tuning["confirmation"]), sentences.by_problem(findings, 0)]
    if tuning["against_auto"]:
        lines.append(against(tuning["against_auto"]))
    return [line for line in lines if line]


def separation(layout: Layout, record: Row) -> str:
    """What the reported runs share with the search."""
    other, problems = record["other_instances"], len(layout.cases)
    if other == problems:
        return "These runs have seeds and instances that the search never saw."
    which = (
        f"{problems - other} of the problems" if other else "the problems" if problems > 1 else "the problem"
    )
    return (
        f"These runs have seeds that the search never saw, but {which} had no other instances, "
        "so the result may not hold on similar problems. Most benchmarks take --instances."
    )


def warnings_of(tuning: Row) -> list[str]:
    return [*(tuning["edges"] if tuning["improved"] else []), *tuning["warnings"]]


def recipe_text(layout: Layout, tuning: Row) -> str:
    """The contents of tuned.toml."""
    document = tuning["recipe"]
    if tuning["improved"]:
        problems = formatting.listing(list(dict.fromkeys(case.problem for case in layout.cases)))
        dims = ", ".join(map(str, sorted({case.dim for case in layout.cases})))
        goal = "speed" if tuning["goal"] == "speed" else "the final result"
        document = {
            "description": f"{tuning['based_on']}, tuned for {goal} on {problems} at n = {dims}"
        } | document
    lists = {key: value for key, value in document.items() if key in ("plugins", "add", "remove")}
    # The TOML writer would give each name a line of its own.
    short = {key: ", ".join(f'"{name}"' for name in names) for key, names in lists.items()}
    head = as_toml_text({key: document[key] for key in ("description", "extends") if key in document})
    rest = as_toml_text({k: v for k, v in document.items() if k not in ("description", "extends", *lists)})
    return head + "".join(f"{key} = [{names}]\n" for key, names in short.items()) + (rest and f"\n{rest}")


def gains(layout: Layout, tuning: Row) -> TextTable:
    rows = [
        [
            it["change"],
            formatting.ratio(it.get("gain")),
            formatting.interval({"low": None, "high": None} | it),
        ]
        for it in sorted(tuning["changes"], key=lambda it: -(it.get("gain") or 0))
    ]
    measure = "more evaluations it takes" if tuning["goal"] == "speed" else "larger the error is"
    return TextTable(
        title=f"Changes to {tuning['based_on']}",
        header=["Change", "Gain", f"{formatting.confidence(layout)} interval"],
        rows=rows,
        note=f"The gain says how many times {measure} when this one change is undone. "
        "Changes depend on each other, so the product of the gains can differ from the total. "
        "A change without a figure cannot be undone alone, or was not measured.",
    )


def space(tuning: Row) -> TextTable:
    return TextTable(
        title="What was searched",
        header=["Recipe", "Choice or setting", "Values"],
        rows=tuning["space"],
        note="A setting is searched only when its plugin is in use.",
    )


def retuned_effects(layout: Layout, effects: list[Row], retuning: Row) -> TextTable:
    def cells(effect: Row) -> list[str]:
        return [effect["conclusion"], formatting.ratio(effect["speedup"])]

    untuned = {(it["factor"], it["baseline"]): it for it in retuning["untuned_effects"]}
    return TextTable(
        title="Conclusions with and without tuning",
        header=["Factor", "As given", "Speed-up", "Tuned", "Speed-up"],
        rows=[
            [formatting.effect_name(layout, it), *cells(untuned[it["factor"], it["baseline"]]), *cells(it)]
            for it in effects
        ],
        note=f"Each variant was tuned once, in up to {retuning['total_runs']:,} runs. "
        "All other figures are of the tuned variants. Their intervals do not include the randomness of the tuning, "
        "so try another seed before you trust a small effect.",
    )


def retuned_changes(retuning: Row) -> TextTable:
    rows = [[name, "; ".join(changes) or "none"] for name, changes in retuning["changes"].items()]
    return TextTable(title="What tuning changed", header=["Variant", "Changes"], rows=rows, note="")


def progress_plot(tuning: Row, width: float) -> Figure:
    figure, axes = canvas(width, 2.4, (0.95, 0.5, 0.15, 0.4))
    names = list(dict.fromkeys(name for _, _, name in tuning["tried"]))
    for number, name in enumerate(names):
        runs, values = zip(*((used, gain) for used, gain, own in tuning["tried"] if own == name))
        axes.scatter(runs, values, 10, COLOURS[number % 6], alpha=0.6, linewidths=0, label=label(name, 20))
    axes.step(*zip(*tuning["leaders"]), where="post", color=INK, linewidth=1.3, label="the leader")
    axes.axhline(1, color=GREY, linewidth=0.8)
    measure = "Speed-up" if tuning["goal"] == "speed" else "Gain in the error"
    axes.set(yscale="log", xlabel="Runs of the search", ylabel=f"{measure} over the start", xlim=(0, None))
    label_ratios(axes.yaxis, 6)
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=4, columnspacing=1, handletextpad=0.3)
    return figure
