"""Programs rely on these names. A later release may add to them, and never take one away."""

import inspect
import json
import re

import adjust
from adjust.model.options import as_texts
from app.tasks import TASKS
from tests.support import EXAMPLES, ROOT, adjusted, edited, example, read_text

PINNED = json.loads((ROOT / "tests/stored/public-surface.json").read_text())


def paths(value, prefix=""):
    if isinstance(value, list):
        return {path for item in value for path in paths(item, prefix)}
    if not isinstance(value, dict) or prefix.endswith("options."):
        return set()
    return {path for key, item in value.items() for path in (prefix + key, *paths(item, f"{prefix}{key}."))}


def surface(application):
    results = [
        adjusted(example("curitiba"), datum="helmert", crs=31982),
        adjusted(example("curitiba"), control="UFPR,UNI", control_sigma=0.01),
        adjusted(read_text(edited(E10="-961")), snoop=True),
        adjusted(example("recife"), auto=True),
        adjusted(example("ghilani"), perimeter="1,3,2"),
        adjusted(
            traverse := adjust.read(EXAMPLES / "traverse-baselines.csv", EXAMPLES / "traverse-book.csv")
        ),
    ]
    result = adjust.adjust(example("recife"))
    members = [
        (owner, name)
        for owner in (adjust.Network, adjust.Result, adjust.InputError)
        for name in PINNED_METHODS[owner.__name__]
    ]
    callables = [getattr(owner, name) for owner, name in members] + [
        getattr(adjust, name) for name in ("read", "adjust", "compare", "plan", "study_control")
    ]
    return {
        "python": adjust.__all__,
        "signatures": [
            f"{call.__qualname__}({', '.join(inspect.signature(call).parameters)})" for call in callables
        ],
        "defaults": [f"{name}={value!r}" for name, value in vars(adjust.Options()).items()],
        "station columns": list(result.stations.reset_index()),
        "baseline columns": list(result.baselines.reset_index()),
        "measurement columns": list(adjust.adjust(traverse).measurements.reset_index()),
        **{f"{task.name} options": list(task.options) for task in TASKS.values()},
        "routes": [rule.rule for rule in application.url_map.iter_rules()],
        "exports": list(TASKS["adjust"].run([example("recife")], adjust.Options()).writers),
        "adjust json": sorted(paths(results)),
        "compare json": sorted(paths(adjust.compare(example("dam-old"), example("dam-new")))),
        "control json": sorted(paths(adjust.study_control(example("curitiba")))),
        "plan json": sorted(paths(adjust.plan(EXAMPLES / "plan.csv", sigma_mm=5))),
    }


PINNED_METHODS = {
    "Network": ["from_arrays", "correlate_baselines", "correlate_control"],
    "Result": ["covariance", "to_dict"],
    "InputError": ["text"],
}


def test_nothing_public_has_gone(client):
    current = surface(client.application)
    assert {part: sorted(set(names) - set(current[part])) for part, names in PINNED.items()} == {
        part: [] for part in current
    }


def test_options_survive_being_written_as_text():
    options = adjust.Options(
        control=["A,1", 'say "B"'],
        exclude=[10, 3],
        snoop=True,
        scale=0.1 + 0.2,
        relabel="9:to:a:b",
        displace=("P", 1, 0, -0.5),
    )
    assert adjust.Options(**as_texts(options)) == options


def test_the_python_examples_in_the_docs_run(monkeypatch):
    monkeypatch.chdir(ROOT)
    blocks = [
        block
        for path in (ROOT / "README.md", ROOT / "docs/python.md")
        for block in re.findall(r"```python\n(.*?)```", path.read_text("utf-8"), re.DOTALL)
    ]
    names = {}
    for block in blocks:
        exec(block, names)
    assert isinstance(names["result"], adjust.Result)
