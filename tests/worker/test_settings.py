import pytest

from qalyst_engine.errors import InputError, LimitError
from qalyst_worker.settings import read_settings

KEYS = ("first-key-of-the-test", "second-key-of-the-test")


def test_lists_sizes_and_limits_are_read_as_people_write_them(monkeypatch):
    monkeypatch.setenv("QALYST_API_KEYS", f" {KEYS[0]}, {KEYS[1]},")
    monkeypatch.setenv("QALYST_STORAGE_BUDGET_BYTES", "1.5 GB")
    monkeypatch.setenv("QALYST_RETENTION_SECONDS", "")
    monkeypatch.setenv("QALYST_MAX_STATES", "3")
    settings = read_settings()
    assert tuple(key.get_secret_value() for key in settings.api_keys) == KEYS
    assert (settings.storage_budget_bytes, settings.retention_seconds) == (1_500_000_000, None)
    with pytest.raises(LimitError, match="QALYST_MAX_STATES"):
        settings.require("max_states", 4, "states")


def test_a_child_process_gets_the_same_settings(monkeypatch):
    settings = read_settings(api_keys=KEYS, redis_url="unix:///run/r.sock", max_body_bytes="3MiB")
    for name, value in settings.environment().items():
        monkeypatch.setenv(name, value)
    assert read_settings() == settings


def test_secrets_do_not_print():
    settings = read_settings(api_keys=KEYS, redis_url="redis://:s3cret@localhost")
    assert "s3cret" not in repr(settings)
    assert KEYS[0] not in repr(settings)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("QALYST_API_KEYS", "s3cret"),
        ("QALYST_API_KEYS", " , "),
        ("QALYST_API_KEYS", "s3cret with spaces in it"),
        ("QALYST_REDIS_URL", "localhost:6379"),
        ("QALYST_REDIS_URL", "redis://:s3cret/x@localhost/0"),
        ("QALYST_REDIS_URL", "redis://:s3cret@localhost/zero"),
        ("QALYST_REDIS_URL", "redis://localhost?password=s3cret"),
        ("QALYST_MAX_SAMPLES", "0"),
        ("QALYST_MAX_BODY_BYTES", "lots"),
        ("QALYST_LEASE_SECONDS", "inf"),
        ("QALYST_LOG_LEVEL", "loud"),
    ],
)
def test_a_bad_setting_is_named_and_its_secret_is_not(monkeypatch, name, value):
    monkeypatch.setenv(name, value)
    with pytest.raises(InputError, match=f"^{name}: ") as refusal:
        read_settings()
    assert "s3cret" not in str(refusal.value)
