"""Checks on HTTP replies."""


def ok(reply, status=200):
    """The JSON of a reply that succeeded."""
    assert reply.status_code == status, reply.text
    return reply.json()


def refused(reply, status, code):
    """The detail of a well-formed problem reply."""
    assert reply.status_code == status, reply.text
    assert reply.headers["content-type"] == "application/problem+json"
    problem = reply.json()
    assert problem["status"] == status
    assert problem["code"] == code, reply.text
    return problem["detail"]
