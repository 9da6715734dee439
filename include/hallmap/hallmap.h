// The whole public C interface of hallmap.
//
// Metres and radians, right-handed, z up. A fallible function returns a status and, on failure, fills in its hm_error
// and leaves its other arguments as they were. The library never prints or exits. Structs that begin with `size` can
// grow: start from their hm_default_... function and change the fields that you need.
#ifndef HALLMAP_HALLMAP_H
#define HALLMAP_HALLMAP_H

#include "hallmap/base.h"
#include "hallmap/change.h"
#include "hallmap/context.h"
#include "hallmap/map.h"
#include "hallmap/plan.h"
#include "hallmap/sensor.h"

#endif
