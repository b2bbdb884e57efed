import ast
import re
from collections import Counter
from string import Formatter

from adjust.base.messages import catalogue
from tests.support import ROOT
from tools.translations import source_texts, translations


def placeholders(text):
    fields = [(name, spec) for _, name, spec, _ in Formatter().parse(text) if name]
    return sorted(fields), sorted(re.findall(r"%\(\w+\)\w|%%", text))


def test_every_text_is_translated_and_compiled():
    texts, known = source_texts(), translations()
    assert len(texts) > 800
    assert [text for text in texts if not known.get(text)] == [], "run: python tools/translations.py"
    assert known.keys() == set(texts)
    assert {text: catalogue("pt").gettext(text) for text in texts} == known


def test_translations_keep_their_placeholders():
    assert [
        text for text, translated in translations().items() if placeholders(text) != placeholders(translated)
    ] == []


def message_calls():
    for path in [*ROOT.glob("adjust/**/*.py"), *ROOT.glob("app/**/*.py")]:
        for call in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(call, ast.Call) and getattr(call.func, "id", "") == "Message":
                yield f"{path.name}:{call.lineno}", call


def test_every_message_is_a_literal_that_is_given_its_values():
    known = translations()
    for place, call in message_calls():
        assert getattr(call.args[0], "value", None) in known, place
        given = {keyword.arg for keyword in call.keywords}
        wanted = {name for name, _ in placeholders(call.args[0].value)[0]}
        assert not given or None in given or wanted == given, place


def test_each_message_is_written_once():
    written = Counter(call.args[0].value for _, call in message_calls())
    assert [text for text, times in written.items() if times > 1] == [], "share it, as base/words.py does"
