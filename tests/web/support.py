import base64

import numpy as np


def numbers(array):
    """Of a curve in a frame."""
    return np.frombuffer(base64.b64decode(array["bdata"]), array["dtype"])
