// One source for several designs, each in a namespace of its own.
//
// Headers that are the same for all come first, so that they stay outside those namespaces.
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <vector>

#ifdef MFZCIM_NATIVE
#include "native_fixed.h"
#else
#include <ap_fixed.h>
#endif

// Written by joint_build.py.
#include "designs.h"
