from pathlib import Path

import pytest
from jsonschema import Draft202012Validator

import desim
from desim.files import yaml

EVERYTHING = Path(__file__).with_name("everything.yaml")
VALIDATOR = Draft202012Validator(desim.schema())


def test_the_schema_is_a_schema_and_accepts_every_key():
    VALIDATOR.check_schema(VALIDATOR.schema)
    VALIDATOR.validate(yaml.read(EVERYTHING).data)


@pytest.mark.parametrize("example", desim.examples(), ids=lambda example: example.name)
def test_the_schema_accepts_what_is_bundled(example):
    data = yaml.read(example.path).data
    VALIDATOR.validate(data)
    assert not VALIDATOR.is_valid(data | {"nmae": "a slip"})


@pytest.mark.parametrize("key", ["seed", "shape", "takes", "status", "lead_time", "at_least", "state_age"])
def test_the_schema_rejects_a_misspelt_key(key):
    text = EVERYTHING.read_text(encoding="utf-8").replace(f"{key}:", f"{key}x:", 1)
    assert not VALIDATOR.is_valid(yaml.parse(text, "study.yaml").data)
