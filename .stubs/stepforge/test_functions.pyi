from test_functions import *
