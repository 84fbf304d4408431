"""The users in a capture's metadata."""

from __future__ import annotations

from typing import Any

from .._errors import InputError
from .._io.captures.sigmf_meta import NOT_STORED
from .._link.link_file import refuse_files
from .._link.options import LINK_OPTIONS
from .._text_files import errors_in
from .users import Users
from .users_file import document_from


def _user_keys() -> set[str]:
    of_links = {option.name for option in LINK_OPTIONS} - set(NOT_STORED)
    return {"name", "offset", "slot", *of_links}


def stored_users(users: Users) -> dict[str, Any]:
    """Without their channels, which no receiver may see."""
    document: dict[str, Any] = users.to_dict()
    del document["sample_rate"]
    entries = [{k: v for k, v in user.items() if k in _user_keys()} for user in document["users"]]
    return document | {"users": entries}


def users_in(stored: Any, capture_name: str, **options: Any) -> Users:
    with errors_in(f"the users in {capture_name} cannot be used"):
        document = document_from(stored)
        # A capture comes from anywhere, so it may not name a file to be read.
        for table in (document.shared, *document.users.values()):
            if foreign := set(table) - {"guard_band", *_user_keys()}:
                raise InputError(f"{min(foreign)!r:.60} is not a key that a capture may store")
            refuse_files(table)
        return Users._untested(stored, **options)
