// Puts together scans that come in pieces. Only the whole is journalled, so only the last piece's reply is a promise.
#ifndef HM_HOST_FLEET_SERVICE_PIECES_H
#define HM_HOST_FLEET_SERVICE_PIECES_H

#include "base/array.h"
#include "ipc/wire.h"

enum { HM_MAX_PIECES = 4096 };

// A scan of which some pieces have come.
typedef struct hm_assembly {
    char robot[HM_MAX_WIRE_NAME_BYTES + 1], boot[HM_MAX_WIRE_NAME_BYTES + 1];
    uint64_t seq;
    uint64_t pieces;  // so far
    double last_time; // in hm_seconds, of the last of them
    hm_bytes points;
} hm_assembly;

// At most one for each robot. It begins as zeros.
typedef HM_ARRAY(hm_assembly) hm_assemblies;

void hm_assemblies_free(hm_assemblies *assemblies);
// Adds the piece with this index, of `count`. After the last it fills `whole` with the scan's points, which the caller
// frees. After a failure the robot must begin again from piece 0.
hm_status hm_assemblies_add(hm_assemblies *assemblies, const hm_wire_scan *piece, uint64_t index, uint64_t count,
                            hm_bytes *whole, hm_error *error);
// Drops the scans that no piece has come for in five minutes.
void hm_assemblies_drop_stale(hm_assemblies *assemblies);

#endif
