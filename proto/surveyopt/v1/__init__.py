"""The generated stubs of the gRPC contract. `make stubs` writes them from the .proto files here."""
