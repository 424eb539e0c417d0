import psutil

from tests.support.server import Server

BATCH = {"increment_edges": [["a", "b", 1]]}


def embedded_redis_of(server):
    (child,) = psutil.Process(server.process.pid).children()
    return child


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_a_plain_restart_works_after_any_kill_and_a_stop_leaves_nothing(tmp_path):
    def write_and_read():
        server.http.post("/graphs/g/updates", json=BATCH).raise_for_status()
        return round(server.http.get("/graphs/g/embedding").json()["eigenvalues"][0], 9)

    with Server(tmp_path) as server:
        assert write_and_read() == 1
        left_over = embedded_redis_of(server)
        server.kill()
        server.start()
        assert has_ended(left_over)
        assert write_and_read() == 2

        child = embedded_redis_of(server)
        server.kill()
        child.kill()
        server.start()
        assert write_and_read() == 3

        child = embedded_redis_of(server)
        assert server.stop() == 0
        assert has_ended(child)
