import os
import re
from pathlib import Path

import pytest

from eigenstream.errors import InvalidInputError
from eigenstream.settings import Settings, load_settings


@pytest.fixture(autouse=True)
def no_settings_from_outside(monkeypatch):
    for name in list(os.environ):
        if name.startswith("EIGENSTREAM_"):
            monkeypatch.delenv(name)


def test_flags_win_over_variables_and_variables_over_defaults(monkeypatch):
    monkeypatch.setenv("EIGENSTREAM_PORT", "9001")
    monkeypatch.setenv("EIGENSTREAM_MEMORY_BUDGET", "2GiB")
    settings = load_settings(port="9002", memory_budget=None)
    assert (settings.host, settings.port, settings.memory_budget) == ("127.0.0.1", 9002, 2**31)


def test_an_empty_variable_is_not_set(monkeypatch):
    monkeypatch.setenv("EIGENSTREAM_API_KEY", "")
    assert not load_settings().has_keys


def test_the_data_folder_may_start_at_home():
    assert load_settings(data_dir="~/graphs").data_dir == Path.home() / "graphs"
    assert load_settings().data_dir.is_absolute()


@pytest.mark.parametrize(
    ("name", "value"),
    [("port", "http"), ("port", "70000"), ("max_body_bytes", "big"), ("redis_timeout", "nan")],
)
def test_a_bad_value_names_its_flag_and_variable(name, value):
    with pytest.raises(InvalidInputError) as caught:
        load_settings(**{name: value})
    assert f"--{name.replace('_', '-')} (EIGENSTREAM_{name.upper()}): '{value}'" in str(
        caught.value
    )


def test_secrets_are_not_shown():
    settings = load_settings(api_key="hunter2\n", redis_url="redis://:hunter2@localhost")
    assert settings.api_key.get_secret_value() == "hunter2"
    assert "hunter2" not in repr(settings)
    with pytest.raises(InvalidInputError) as caught:
        load_settings(api_key="hunter2é")
    assert "hunter2" not in str(caught.value)


def test_the_two_keys_must_differ():
    with pytest.raises(InvalidInputError, match="two different keys"):
        load_settings(api_key="same", read_only_api_key="same")


def test_the_manual_lists_every_setting():
    manual = Path(__file__).resolve().parents[2] / "docs/reference/configuration.md"
    listed = re.findall(r"^\| `EIGENSTREAM_(\w+)`", manual.read_text("utf-8"), re.MULTILINE)
    assert sorted(listed) == sorted(name.upper() for name in Settings.model_fields)


def test_the_address_that_kubernetes_puts_in_the_port_is_passed_over(monkeypatch):
    monkeypatch.setenv("EIGENSTREAM_PORT", "tcp://10.0.0.11:8000")
    assert (load_settings(port=None).port, load_settings(port="9").port) == (8000, 9)
    with pytest.raises(InvalidInputError):
        load_settings(port="tcp://10.0.0.11:8000")
