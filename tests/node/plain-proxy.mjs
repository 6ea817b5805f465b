// npm's @zazuko/sparql-proxy, for benchmarks/speed.py:  node plain-proxy.mjs PORT ENDPOINT
import sparqlProxy from "@zazuko/sparql-proxy";
import express from "express";

const [port, endpointUrl] = process.argv.slice(2);
express().use("/sparql", sparqlProxy({ endpointUrl })).listen(port, "127.0.0.1");
