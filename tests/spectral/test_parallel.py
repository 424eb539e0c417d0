import subprocess
import sys

# In a process of its own, since the other tests hold the limit throughout.
PROGRAM = """
import threading
from threadpoolctl import threadpool_info, threadpool_limits
from eigenstream.spectral.linalg.parallel import serial_blas

def show():
    print({library["num_threads"] for library in threadpool_info()})

def limited():
    with serial_blas():
        show()

threadpool_limits(2)
thread = threading.Thread(target=limited)
thread.start()
thread.join()
show()
"""


def test_any_thread_can_keep_blas_on_one_and_gives_the_others_back():
    output = subprocess.check_output([sys.executable, "-c", PROGRAM], text=True)
    assert output.split() == ["{1}", "{2}"]
