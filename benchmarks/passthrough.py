"""What the proxy is compared with: a bare Flask application that forwards a query and rewrites nothing."""

import os

import urllib3
from flask import Flask, Response, request

app = Flask(__name__)
pool = urllib3.PoolManager(maxsize=64)


@app.route("/sparql", methods=["GET", "POST"])
def sparql():
    fields, headers = {"query": request.values["query"]}, {"Accept": "application/sparql-results+json"}
    reply = pool.request("POST", os.environ["ENDPOINT"], fields=fields, headers=headers, encode_multipart=False)
    return Response(reply.data, reply.status, content_type=reply.headers["Content-Type"])
