"""`eventsourcing`'s own test cases, run on the recorder and the tracker, on both databases.

The library expects each call to be a transaction, where a book's recorder lives inside one. The adapters give it that.
"""

import sys
from dataclasses import astuple
from unittest.mock import Mock, patch
from uuid import uuid4

import pytest
from eventsourcing.persistence import StoredEvent, TrackingRecorder

from ledger.events.forms import FIRST_FORMAT
from ledger.store.opening import open_database
from ledger.store.recorder import NewEvent, Recorder
from projections.sql import tables
from projections.sql.tracking import Tracker

# The module imports a cipher, and so another package, for cases that are not run here.
with patch.dict(sys.modules, {"eventsourcing.cipher": Mock()}):
    from eventsourcing.tests import persistence as library


class EachCall:
    def __init__(self, database):
        self.database = database

    def insert_events(self, stored_events):
        new = [
            NewEvent(*astuple(each), uuid4().hex, "2024-01-01", None, "test", FIRST_FORMAT) for each in stored_events
        ]
        with self.database.writing() as connection:
            recorder = Recorder(self.database, connection)
            positions = recorder.insert_events(new, posted_by="test")
            recorder.seal()
        return positions

    def __getattr__(self, name):
        def read(*arguments, **options):
            with self.database.reading() as connection:
                return getattr(Recorder(self.database, connection), name)(*arguments, **options)

        return read


class WithoutPositions(EachCall):
    """The case for aggregates is written for a recorder that has no log."""

    def insert_events(self, stored_events):
        super().insert_events(stored_events)

    def select_events(self, *arguments, **options):
        found = EachCall(self.database).select_events(*arguments, **options)
        return [StoredEvent(*astuple(each)[:-1]) for each in found]


class EachTracking(TrackingRecorder):
    def __init__(self, database):
        self.database = database
        with database.writing() as connection:
            tables.metadata.create_all(connection)

    def insert_tracking(self, tracking):
        with self.database.writing() as connection:
            Tracker(connection).insert_tracking(tracking)

    def max_tracking_id(self, application_name):
        with self.database.reading() as connection:
            return Tracker(connection).max_tracking_id(application_name)


@pytest.mark.parametrize(
    ("cases", "name", "adapter"),
    [
        (library.AggregateRecorderTestCase, "test_insert_and_select", WithoutPositions),
        (library.ApplicationRecorderTestCase, "test_insert_select", EachCall),
        (library.ApplicationRecorderTestCase, "test_concurrent_no_conflicts", EachCall),
        (library.NonInterleavingNotificationIDsBaseCase, "test", EachCall),
        (library.TrackingRecorderTestCase, "test_insert_tracking", EachTracking),
        (library.TrackingRecorderTestCase, "test_wait", EachTracking),
    ],
)
def test_a_case_of_the_library(location, request, cases, name, adapter):
    database = open_database(location)
    request.addfinalizer(database.close)
    with database.writing(create=True):
        pass

    class OnABook(cases):
        def create_recorder(self):
            return adapter(database)

        def new_originator_id(self):
            return str(uuid4())

    OnABook(name).debug()
