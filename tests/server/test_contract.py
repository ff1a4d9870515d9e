"""The server as a program in another language sees it: generated stubs and standard services only."""

import grpc
import pytest
from google.rpc import error_details_pb2
from grpc_health.v1 import health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import ProtoReflectionDescriptorDatabase
from grpc_status import rpc_status

from surveyopt.v1 import allocation_pb2, service_pb2, service_pb2_grpc

STRATA = {
    "stratum": ["a", "b", "c"],
    "population": [47, 61, 41],
    "variables": [{"sd": [10, 6, 4], "mean": [1] * 3}],
}


@pytest.fixture
def channel(server):
    with grpc.insecure_channel(server.address, [("grpc.enable_http_proxy", 0)]) as opened:
        yield opened


@pytest.fixture
def stub(channel):
    return service_pb2_grpc.SurveyServiceStub(channel)


def refusal(call, request):
    with pytest.raises(grpc.RpcError) as caught:
        call(request)
    return caught.value


def test_allocate_and_then_simulate(stub):
    options = {"n": 10, "method": "neyman", "min": 1}
    design = stub.Allocate(service_pb2.AllocateRequest(strata=STRATA, options=options)).design
    assert (design.status, design.strata.sample_size) == (allocation_pb2.STATUS_OPTIMAL, [4, 4, 2])
    sizes = {"stratum": design.strata.stratum, "sample_size": design.strata.sample_size}
    *progress, last = stub.Simulate(service_pb2.SimulateRequest(population={"strata": STRATA}, design=sizes))
    assert {update.WhichOneof("update") for update in progress} == {"progress"}
    assert last.score.replicates == progress[-1].progress.done == 1_000


def test_bad_input_names_its_field(stub):
    error = refusal(
        stub.Allocate, service_pb2.AllocateRequest(strata={"population": [5, -1]}, options={"n": 4})
    )
    faults = error_details_pb2.BadRequest()
    assert error.code() == grpc.StatusCode.INVALID_ARGUMENT
    assert rpc_status.from_call(error).details[0].Unpack(faults)
    assert faults.field_violations[0].field == "strata.population[1]"


def test_an_impossible_request_is_a_failed_precondition(stub):
    error = refusal(stub.Allocate, service_pb2.AllocateRequest(strata=STRATA, options={"n": 4}))
    assert error.code() == grpc.StatusCode.FAILED_PRECONDITION
    assert "n ≥ 6" in error.details()


def test_a_field_from_a_newer_contract_is_refused(stub):
    request = service_pb2.AllocateRequest(strata=STRATA, options={"n": 10})
    request.options.MergeFromString(b"\xf8\x07\x01")
    assert "field number 127 is unknown" in refusal(stub.Allocate, request).details()


def test_bytes_that_are_no_request(channel):
    error = refusal(channel.unary_unary("/surveyopt.v1.SurveyService/Allocate"), b"\xff\xff\xff")
    assert error.code() == grpc.StatusCode.INVALID_ARGUMENT


def test_health_and_reflection(channel):
    for service in ("", "surveyopt.v1.SurveyService"):
        answer = health_pb2_grpc.HealthStub(channel).Check(health_pb2.HealthCheckRequest(service=service))
        assert answer.status == answer.SERVING
    reflected = ProtoReflectionDescriptorDatabase(channel)
    assert "surveyopt.v1.SurveyService" in reflected.get_services()
    assert reflected.FindFileContainingSymbol("surveyopt.v1.Strata").name == "surveyopt/v1/strata.proto"
