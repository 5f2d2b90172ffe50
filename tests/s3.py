"""Pointing S3 clients at a server that a test has started."""

import os


def use_only(endpoint, key, monkeypatch, empty_folder):
    """Leave the clients nowhere else to look for a server or for credentials."""
    for name in list(os.environ):
        if name.startswith(("AWS_", "FSSPEC_")) or name.lower().endswith("_proxy"):
            monkeypatch.delenv(name)
    settings = {
        "AWS_ENDPOINT_URL": endpoint,
        "AWS_ACCESS_KEY_ID": key,
        "AWS_SECRET_ACCESS_KEY": key,
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_CONFIG_FILE": str(empty_folder / "none"),
        "AWS_SHARED_CREDENTIALS_FILE": str(empty_folder / "none"),
        "FSSPEC_CONFIG_DIR": str(empty_folder / "none"),
    }
    for name, value in settings.items():
        monkeypatch.setenv(name, value)
