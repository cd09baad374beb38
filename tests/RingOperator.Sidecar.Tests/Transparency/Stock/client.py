"""client.py PLAN PORT: makes the calls of a plan, and prints a line for each with the answer that it received."""
import hashlib
import http.client
import json
import sys

with open(sys.argv[1], encoding="utf-8") as file:
    PLAN = json.load(file)

connection = http.client.HTTPConnection("127.0.0.1", int(sys.argv[2]))
for index, call in enumerate(PLAN):
    # This client would take a 103 for the final answer, and never waits to be invited.
    if call["hints"] or call["refused"]:
        print("[]")
        continue

    connection.putrequest(call["method"], call["target"], skip_host=True)
    headers = [("Host", "shop"), ("X-Call", index), *call["headers"], *[("Expect", "100-continue")] * call["expects"]]
    body = None if call["bytes"] is None else b"a" * call["bytes"]
    if body is not None:
        headers.append(("Transfer-Encoding", "chunked") if call["streamed"] else ("Content-Length", len(body)))
    for name, value in headers:
        connection.putheader(name, value)
    connection.endheaders(body, encode_chunked=call["streamed"])

    answer = connection.getresponse()
    print(json.dumps([{
        "start": f"{answer.status} {answer.reason}",
        "headers": [part for header in answer.getheaders() for part in header],
        "body": hashlib.sha256(answer.read()).hexdigest(),
    }]))
