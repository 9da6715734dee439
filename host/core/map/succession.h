// Putting one map in the place of another, so that all who follow the old one by its revisions see an ordinary change.
#ifndef HM_HOST_CORE_MAP_SUCCESSION_H
#define HM_HOST_CORE_MAP_SUCCESSION_H

#include "host/core/map/map.h"

// Gives the successor the nodes of the old map in their order, and later revisions. What it says does not change. After
// a failure it is as it was.
hm_status hm_map_prepare_succession(hm_map *successor, const hm_map *old, hm_error *error);
// Exchanges the contents of the two maps. The old one must not have changed since the successor was prepared.
void hm_map_succeed(hm_map *successor, hm_map *old);

#endif
