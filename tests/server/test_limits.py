"""Requests that are malformed or too large, against a server with little memory."""

import random
import resource
from collections import Counter

import grpc
import psutil
import pytest
from processes import PATIENCE, serving

from surveyopt.v1 import service_pb2, service_pb2_grpc

from . import malformed

CLEAR = ("OK", "INVALID_ARGUMENT", "FAILED_PRECONDITION", "RESOURCE_EXHAUSTED")
LIMITS = {
    "max-message-mib": 2,
    "max-strata": 20_000,
    "max-frame-rows": 30_000,
    "max-targets": 500,
    "max-cells": 100_000,
    "max-sweep-points": 100,
    "max-simulated-units": 20_000_000,
}


@pytest.fixture(scope="module")
def stub():
    flags = [part for name, limit in LIMITS.items() for part in (f"--{name}", limit)]
    with serving(*flags, environment={"MALLOC_ARENA_MAX": "2"}) as served:
        if hasattr(resource, "prlimit"):
            cap = psutil.Process(served.process.pid).memory_info().vms + 2**30
            resource.prlimit(served.process.pid, resource.RLIMIT_AS, (cap, cap))
        with grpc.insecure_channel(served.address, [("grpc.enable_http_proxy", 0)]) as channel:
            yield service_pb2_grpc.SurveyServiceStub(channel)
        assert served.process.poll() is None


def answer(stub, rpc, request):
    try:
        responses = getattr(stub, rpc)(request, timeout=PATIENCE)
        if rpc in ("Simulate", "Compare", "Search"):
            list(responses)
    except grpc.RpcError as error:
        return error.code().name, error.details()
    return "OK", ""


def test_the_undamaged_requests_succeed(stub):
    assert {answer(stub, *malformed.sound(index)) for index in range(len(malformed.SOUND))} == {("OK", "")}


def test_damaged_requests_get_a_clear_status(stub):
    codes = Counter()
    for seed in range(1_000):
        code, details = answer(stub, *malformed.damaged(random.Random(seed)))
        assert code in (*CLEAR, "NOT_FOUND"), (seed, details)
        assert code == "OK" or (details and "too little memory" not in details), seed
        codes[code] += 1
    assert codes.keys() >= set(CLEAR)


def table(rows, variables=1):
    moments = {"sd": [1] * rows, "mean": [1] * rows}
    return {
        "population": [9] * rows,
        "variables": [moments | {"name": str(index)} for index in range(variables)],
    }


@pytest.mark.parametrize(
    ("rpc", "fields", "limit"),
    [
        ("Allocate", {"strata": table(150_000)}, "larger than max"),
        ("Allocate", {"strata": table(20_001)}, "max_strata"),
        ("Allocate", {"strata": table(10_001, 10)}, "max_cells"),
        ("Allocate", {"strata": table(101, 5), "options": {"cv": 0.1}}, "max_targets"),
        ("Allocate", {"strata": table(2), "options": {"targets": [{"cv": 1}] * 501}}, "max_targets"),
        (
            "Allocate",
            {"strata": table(999), "options": {"targets": [{"cv": 1, "domain": "1"}] * 200}},
            "max_cells",
        ),
        ("Sweep", {"strata": table(2), "grid": {"q": range(10_000), "g": range(10_000)}}, "max_sweep_points"),
        ("Sweep", {"strata": table(2_000), "grid": {"g": range(51)}}, "max_cells"),
        ("Summarize", {"frame": {"y": [1] * 30_001}}, "max_frame_rows"),
        ("Simulate", {"options": {"srs_size": 10**6, "replicates": 21}}, "max_simulated_units"),
        (
            "Simulate",
            {"population": {"strata": table(19_999)}, "options": {"srs_size": 9, "mc_precision": 0.1}},
            "max_simulated_units",
        ),
        (
            "Search",
            {"population": {"strata": table(999)}, "options": {"max_domain_mse": 0.2}},
            "max_simulated_units",
        ),
    ],
)
def test_each_limit_is_enforced_and_named(stub, rpc, fields, limit):
    code, details = answer(stub, rpc, getattr(service_pb2, f"{rpc}Request")(**fields))
    assert code == "RESOURCE_EXHAUSTED"
    assert limit in details


@pytest.mark.parametrize(
    ("pieces", "code"),
    [
        ([], "INVALID_ARGUMENT"),
        ([{"size": 9, "chunk": b"short"}], "INVALID_ARGUMENT"),
        ([{"size": 3, "chunk": b"too long"}], "INVALID_ARGUMENT"),
        ([{"size": 3, "chunk": b"\xff\xff\xff"}], "INVALID_ARGUMENT"),
        ([{"size": 2**62, "chunk": b"a"}], "RESOURCE_EXHAUSTED"),
        ([{"size": 9, "rows": 30_001, "chunk": b"a"}], "RESOURCE_EXHAUSTED"),
    ],
)
def test_a_faulty_upload(stub, pieces, code):
    assert (
        answer(stub, "UploadFrame", (service_pb2.UploadFrameRequest(**piece) for piece in pieces))[0] == code
    )


def test_an_unknown_hash_is_not_found(stub):
    assert (
        answer(stub, "Summarize", service_pb2.SummarizeRequest(frame={"content_hash": "0" * 64}))[0]
        == "NOT_FOUND"
    )


def test_ten_thousand_bad_rows_deliver_their_error_every_time(stub):
    request = service_pb2.AllocateRequest(strata={"stratum": ["é" * 80] * 10_001, "population": [9] * 10_001})
    for _ in range(20):
        code, details = answer(stub, "Allocate", request)
        assert (code, details.endswith("and 9,999 more")) == ("INVALID_ARGUMENT", True)
