"""The files at a URL, changed only if they are still as the caller last saw them.

S3 checks that itself, in one step with the change. Other file systems cannot.
"""

import contextlib
import datetime
import errno
from collections.abc import Iterator
from typing import Any, NamedTuple

from irdata.stores.location import Location

_NO_SUCH_TAG = '"00000000000000000000000000000000"'
_CONFLICTS = ("PreconditionFailed", "ConditionalRequestConflict", "NoSuchKey", "409", "412")


class Conflict(Exception):
    """The file is not as the caller last saw it. Nothing was changed."""


class Version(NamedTuple):
    """`tag` changes with the content. `modified` is by the server's clock, if that is known."""

    tag: str
    size: int
    modified: datetime.datetime | None = None


class Objects:
    """Any file system. `seen` is None for a file that is to be new."""

    is_conditional = False

    def __init__(self, location: Location) -> None:
        self.location, self.fs = location, location.fs

    def listing(self) -> dict[str, Version]:
        found = self.fs.find(self.location.path, detail=True)
        return {
            path.removeprefix(self.location.at("")): Version(info.get("ETag", ""), info["size"])
            for path, info in found.items()
        }

    def version(self, key: str) -> Version | None:
        path, modified = self.location.at(key), None
        try:
            size = self.fs.size(path)
            with contextlib.suppress(NotImplementedError):
                modified = self.fs.modified(path)
        except FileNotFoundError:
            return None
        return Version("", size, modified)

    def put(self, key: str, content: bytes, seen: Version | None) -> Version:
        path = self.location.at(key)
        self.fs.makedirs(path.rpartition("/")[0], exist_ok=True)
        if seen is not None:
            self.location.write(key, content)
        else:
            try:
                self.fs.pipe_file(path, content, mode="create")
            except FileExistsError:
                raise Conflict from None
        return Version("", len(content))

    def delete(self, key: str, seen: Version) -> Version | None:
        """Gives what is left in the file's place."""
        with contextlib.suppress(FileNotFoundError):
            self.fs.rm_file(self.location.at(key))
        return None

    def examine(self, scratch: str) -> datetime.datetime | None:
        """Try the server on a file of no importance, and give the time by its clock."""
        try:
            self.put(scratch, b"?", None)
            written = self.version(scratch)
            self.try_conditions(scratch)
        finally:
            with contextlib.suppress(OSError):
                self.fs.rm_file(self.location.at(scratch))
        return written.modified if written else None

    def try_conditions(self, scratch: str) -> None:
        """Find out which conditions the server honours."""


class S3Objects(Objects):
    """Servers that imitate S3 may refuse a condition or ignore it, so each is tried first."""

    _can_delete = False

    def _call(self, method: str, key: str, **arguments: Any) -> dict[str, Any]:
        bucket, name, _ = self.fs.split_path(self.location.at(key))
        return self.fs.call_s3(method, Bucket=bucket, Key=name, **arguments)

    def version(self, key: str) -> Version | None:
        try:
            head = self._call("head_object", key)
        except OSError as error:
            if self.location.means_absent(error, key):
                return None
            raise
        return Version(head["ETag"], head["ContentLength"], head["LastModified"])

    def put(self, key: str, content: bytes, seen: Version | None) -> Version:
        condition = {"IfMatch": seen.tag} if seen else {"IfNoneMatch": "*"}
        with _conflicts():
            reply = self._call(
                "put_object", key, Body=content, **(condition if self.is_conditional else {})
            )
        return Version(reply["ETag"], len(content))

    def delete(self, key: str, seen: Version) -> Version | None:
        if not self.is_conditional:
            return super().delete(key, seen)
        if not self._can_delete:  # emptying the file frees its room just as well
            return self.put(key, b"", seen) if seen.size else seen
        with _conflicts():
            self._call("delete_object", key, IfMatch=seen.tag)
        return None

    def _is_refused(self, method: str, scratch: str, **condition: str) -> bool:
        try:
            with _conflicts():
                self._call(method, scratch, **condition)
        except Conflict:
            return True
        except OSError as error:
            if not isinstance(error, PermissionError) and error.errno not in (
                errno.ENOSYS,
                errno.EINVAL,
            ):
                raise
        return False

    def try_conditions(self, scratch: str) -> None:
        # Twice, since a writer that tidies up may just have removed the file.
        can_create = any(self._is_refused("put_object", scratch, IfNoneMatch="*") for _ in range(2))
        can_replace = self._is_refused("put_object", scratch, IfMatch=_NO_SUCH_TAG)
        self.is_conditional = can_create and can_replace
        self._can_delete = self._is_refused("delete_object", scratch, IfMatch=_NO_SUCH_TAG)


@contextlib.contextmanager
def _conflicts() -> Iterator[None]:
    try:
        yield
    except OSError as error:  # s3fs keeps the server's reply on the cause
        reply = getattr(error.__cause__, "response", None) or {}
        if reply.get("Error", {}).get("Code") in _CONFLICTS:
            raise Conflict from None
        raise


def objects_at(location: Location) -> Objects:
    return S3Objects(location) if location.is_s3 else Objects(location)
