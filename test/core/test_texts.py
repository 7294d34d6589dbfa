"""The table of sentences fits the source, and its wording decides nothing."""

import ast
from pathlib import Path

import numpy as np
import pytest
from dives import dive
from support import assert_absent, assert_unsaid, codes_of, during, filtered

import ukf_nespm_ros
from ukf_nespm_ros.core.output import advice, rank_findings
from ukf_nespm_ros.core.output.texts import PHRASES, TEXTS, finding

SOURCES = {
    file: ast.parse(file.read_text("utf-8"))
    for folder in ("core", "ros")
    for file in Path(ukf_nespm_ros.__file__).with_name(folder).rglob("*.py")
}
MISTAKE_KINDS = "axes", "mount", "scale", "clock"
SORTS = {advice._sort(block) for block in advice._NOTABLE}
ENDINGS = {
    "cause_": (*MISTAKE_KINDS, "world"),
    "cause_imu_": (*MISTAKE_KINDS, "frame"),
    "error_": SORTS,
    "behind_": {*SORTS, advice._sort("any other block")},
}
"""The endings of the keys that the source puts together, by their beginning."""


def strings_of(node):
    """Yield the strings that an expression may give or hold. Conditions and keys are left out."""
    match node:
        case ast.Constant(str(word)) if word:
            yield word
        case ast.JoinedStr([ast.Constant(beginning), _]):
            yield from (beginning + ending for ending in ENDINGS[beginning])
        case ast.IfExp(_, first, second):
            yield from (*strings_of(first), *strings_of(second))
        case ast.Tuple(parts) | ast.List(parts) | ast.Dict(_, parts):
            yield from (word for part in parts for word in strings_of(part))
        case ast.ListComp(last) | ast.Call(ast.Attribute(_, "get" | "fromkeys"), [_, last]):
            yield from strings_of(last)


def named(arguments, variables, functions=()):
    """Return the strings that the source passes, assigns or returns.

    `arguments` has the place of the argument by the function's name. `variables` and `functions`
    have the names of the files too. A returned tuple counts by its first item.
    """
    found = []
    for file, node in ((file, node) for file, tree in SOURCES.items() for node in ast.walk(tree)):
        match node:
            case ast.Call(ast.Name(name) | ast.Attribute(_, name), given) if name in arguments:
                found += given[arguments[name] :][:1]
            case ast.Assign([ast.Name(name)], value) | ast.AugAssign(ast.Name(name), _, value):
                found += [value] * bool({name, f"{file.stem}.{name}"} & set(variables))
            case ast.Compare(ast.Attribute(_, name), _, others) if name in variables:
                found += others
            case ast.FunctionDef(name) if f"{file.stem}.{name}" in functions:
                results = (each.value for each in ast.walk(node) if isinstance(each, ast.Return))
                found += [k.elts[0] if isinstance(k, ast.Tuple) else k for k in results]
    return {word for each in found for word in strings_of(each)}


def test_the_source_names_every_code_and_no_other():
    arguments = {
        "finding": 0,
        "note": 0,
        "with_notice": 0,
        "reset": 0,
        "Notice": 1,
        "Declination": 2,
    }
    variables = ["code", "events._MAY_RECUR", "setup_findings._REVERSED"]
    variables += [
        "sensor_findings.outcomes",
        "imu_units._IN_DEGREES",
        "imu_units.other",
        "declination.doubt",
    ]
    functions = "setup_findings._describe", "imu_units._judge", "imu_kind.problem_of"
    assert named(arguments, variables, functions) == set(TEXTS)


def test_the_source_names_every_phrase_and_no_other():
    variables = "pipeline.cause", "setup_findings.manoeuvre", "fault_findings._CALLED"
    assert named({"phrase": 0, "keep_odom_continuous": 3}, variables) == set(PHRASES)


def test_a_check_of_absence_fails_on_its_finding_and_on_an_unknown_name():
    said = finding("reset_to_sensor", "dvl")
    assert_absent([said], "diverged")
    assert_unsaid(said.text, "diverged")
    for check in (
        lambda: assert_absent([said], "diverged", "reset_to_sensor"),
        lambda: assert_unsaid(said.text, "diverged", "reset_to_sensor"),
        lambda: assert_absent([], "no_such_code"),
        lambda: assert_unsaid("", "no_such_code"),
        lambda: assert_absent([]),
        lambda: codes_of("no such topic"),
    ):
        with pytest.raises(AssertionError):
            check()


def ranking_of(status):
    return [
        [(each.level, each.code, each.topic, each.sensor) for each in (cause, *consequences)]
        for cause, consequences in rank_findings(status.findings)
    ]


def test_other_words_give_the_same_verdict_and_ranking(monkeypatch):
    tables, parameters = dive(120)
    for first in (2, 12, 40):
        tables["depth"][during(tables["depth"], first, 121), 1] += 10.0
    tables["depth"][-100::3, 1] += 5.0  # so that the sensor's disagreement explains its noise
    tables["depth"][:, 1] += np.random.default_rng(0).normal(0, 0.5, len(tables["depth"]))
    settings = {"output.rate": 1.0, "filter.recovery_time": 0.5}
    usual = filtered(tables, parameters, settings).status
    for code, text in TEXTS.items():
        monkeypatch.setitem(TEXTS, code, text._replace(sentence="word", advice="word"))
    for key in PHRASES:
        monkeypatch.setitem(PHRASES, key, "word")
    reworded = filtered(tables, parameters, settings).status
    assert "resets" in [each.topic for each in usual.findings]
    assert any(cause.consequences for cause in rank_findings(usual.findings))
    assert all(each.text.startswith("word") for each in reworded.findings)
    assert reworded.verdict == usual.verdict == "do not trust"
    assert ranking_of(reworded) == ranking_of(usual)
    assert [(k.t, k.kind) for k in reworded.events] == [(k.t, k.kind) for k in usual.events]
