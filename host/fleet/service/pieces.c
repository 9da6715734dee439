// Appends each piece to its robot's unfinished scan, within the limits of docs/protocol.md.
#include "host/fleet/service/pieces.h"

#include <assert.h>
#include <stdio.h>
#include <string.h>

#include "base/machine.h"
#include "host/fleet/state/robots.h"

static const double most_bytes = 2e9; // of one scan, and of all that are unfinished
static const double stale_seconds = 300;

void hm_assemblies_free(hm_assemblies *assemblies) {
    for (size_t i = 0; i < assemblies->count; i++) {
        hm_array_free(&assemblies->items[i].points);
    }
    hm_array_free(assemblies);
}

// The last one takes its place.
static void drop(hm_assemblies *assemblies, hm_assembly *assembly) {
    hm_array_free(&assembly->points);
    assemblies->count--;
    *assembly = assemblies->items[assemblies->count];
}

void hm_assemblies_drop_stale(hm_assemblies *assemblies) {
    for (size_t i = assemblies->count; i > 0; i--) {
        hm_assembly *assembly = &assemblies->items[i - 1];
        if (hm_seconds() > assembly->last_time + stale_seconds) {
            drop(assemblies, assembly);
        }
    }
}

// Null where the robot has none, and there is no room for another.
static hm_assembly *find_or_add(hm_assemblies *assemblies, const char *robot) {
    for (size_t i = 0; i < assemblies->count; i++) {
        if (strcmp(assemblies->items[i].robot, robot) == 0) {
            return &assemblies->items[i];
        }
    }

    hm_assembly fresh = {0};
    snprintf(fresh.robot, sizeof fresh.robot, "%s", robot);
    if (assemblies->count >= HM_MAX_FLEET || !hm_array_push(assemblies, fresh)) {
        return NULL;
    }
    return &assemblies->items[assemblies->count - 1];
}

static size_t bytes_held(const hm_assemblies *assemblies) {
    size_t bytes = 0;
    for (size_t i = 0; i < assemblies->count; i++) {
        bytes += assemblies->items[i].points.count;
    }
    return bytes;
}

static bool is_next_piece(const hm_assembly *assembly, const hm_wire_scan *piece, uint64_t index) {
    return assembly->pieces == index && assembly->seq == piece->seq && strcmp(assembly->boot, piece->boot) == 0 &&
           assembly->points.count % piece->points.step == 0;
}

static hm_status append(const hm_assemblies *assemblies, hm_assembly *assembly, const hm_wire_scan *piece,
                        uint64_t index, hm_error *error) {
    if (index == 0) {
        assembly->points.count = 0;
        assembly->pieces = 0;
        assembly->seq = piece->seq;
        snprintf(assembly->boot, sizeof assembly->boot, "%s", piece->boot);
    }
    if (!is_next_piece(assembly, piece, index)) {
        return hm_fail(error, HM_ERROR_BUSY,
                       "the pieces before this one are not here; send the scan again from piece 0");
    }

    const size_t size = piece->points.count * piece->points.step;
    if ((double)(assembly->points.count + size) > most_bytes) {
        return hm_fail(error, HM_ERROR_LIMIT, "a scan may have %g GB of points; thin it, or leave out the padding",
                       most_bytes / 1e9);
    }
    if ((double)(bytes_held(assemblies) + size) > most_bytes) {
        return hm_fail(error, HM_ERROR_BUSY,
                       "other scans are coming in pieces; send this one again later, from piece 0");
    }

    HM_TRY_ALLOC(hm_array_reserve(&assembly->points, assembly->points.count + size), error);
    memcpy(assembly->points.items + assembly->points.count, piece->points.data, size);
    assembly->points.count += size;
    assembly->pieces++;
    assembly->last_time = hm_seconds();
    return HM_OK;
}

hm_status hm_assemblies_add(hm_assemblies *assemblies, const hm_wire_scan *piece, uint64_t index, uint64_t count,
                            hm_bytes *whole, hm_error *error) {
    assert(index < count);
    hm_assembly *assembly = find_or_add(assemblies, piece->robot);
    if (!assembly) {
        return hm_fail(error, HM_ERROR_BUSY, "too many scans are coming in pieces; send this one again later");
    }

    const hm_status status = append(assemblies, assembly, piece, index, error);
    if (status != HM_OK) {
        drop(assemblies, assembly);
        return status;
    }

    if (index + 1 == count) {
        *whole = assembly->points;
        assembly->points = (hm_bytes){0};
        drop(assemblies, assembly);
    }
    return HM_OK;
}
