// Puts together a scan that comes in pieces. Only the whole is journalled, so only the last piece's reply is a promise.
#include <stdio.h>

#include "base/machine.h"
#include "host/fleet/service/state.h"

enum { MOST_PIECES = 4096 };

static const double most_bytes = 2e9; // of one scan, and of all that are unfinished
static const double patience_seconds = 300;

static void drop(hm_service *service, hm_assembly *assembly) {
    hm_array_free(&assembly->points);
    *assembly = service->assemblies.items[--service->assemblies.count];
}

void hm_service_drop_pieces(hm_service *service, bool all) {
    for (size_t i = service->assemblies.count; i-- > 0;) {
        if (all || hm_seconds() > service->assemblies.items[i].touched + patience_seconds) {
            drop(service, &service->assemblies.items[i]);
        }
    }
}

// A robot has one at a time. Null where there is no room for another.
static hm_assembly *assembly_of(hm_service *service, const char *robot, double *held) {
    hm_assembly *own = NULL, fresh = {0};
    for (size_t i = 0; i < service->assemblies.count; i++) {
        *held += (double)service->assemblies.items[i].points.count;
        own = strcmp(service->assemblies.items[i].robot, robot) == 0 ? &service->assemblies.items[i] : own;
    }
    snprintf(fresh.robot, sizeof fresh.robot, "%s", robot);
    if (!own && service->assemblies.count < HM_MAX_FLEET && hm_array_push(&service->assemblies, fresh)) {
        own = &service->assemblies.items[service->assemblies.count - 1];
    }
    return own;
}

static hm_status append(hm_assembly *own, const hm_wire_scan *piece, uint64_t index, double others, hm_error *error) {
    const size_t size = piece->points.count * piece->points.step;
    if (index == 0) {
        own->points.count = own->pieces = 0;
        own->seq = piece->seq;
        snprintf(own->boot, sizeof own->boot, "%s", piece->boot);
    }
    if (own->pieces != index || own->seq != piece->seq || strcmp(own->boot, piece->boot) != 0 ||
        own->points.count % piece->points.step != 0) {
        return hm_fail(error, HM_ERROR_BUSY,
                       "the pieces before this one are not here; send the scan again from piece 0");
    }
    if ((double)(own->points.count + size) > most_bytes) {
        return hm_fail(error, HM_ERROR_LIMIT, "a scan may have %g GB of points; thin it, or leave out the padding",
                       most_bytes / 1e9);
    }
    if (others + (double)(own->points.count + size) > most_bytes) {
        return hm_fail(error, HM_ERROR_BUSY,
                       "other scans are coming in pieces; send this one again later, from piece 0");
    }
    HM_TRY(hm_array_reserve(&own->points, own->points.count + size) ? HM_OK : hm_fail_memory(error));
    memcpy(own->points.items + own->points.count, piece->points.data, size);
    own->points.count += size;
    own->pieces++;
    own->touched = hm_seconds();
    return HM_OK;
}

hm_status hm_service_assemble(hm_service *service, const hm_wire_scan *piece, const cJSON *request, hm_bytes *whole,
                              hm_error *error) {
    uint64_t index = 0, count = 0;
    double held = 0;
    HM_TRY(hm_json_whole(request, "pieces", 1, MOST_PIECES, &count, error));
    HM_TRY(hm_json_whole(request, "piece", 0, (double)count - 1, &index, error));
    hm_assembly *own = assembly_of(service, piece->robot, &held);
    if (!own) {
        return hm_fail(error, HM_ERROR_BUSY, "too many scans are coming in pieces; send this one again later");
    }
    const hm_status status = append(own, piece, index, held - (double)own->points.count, error);
    if (status == HM_OK && index + 1 == count) {
        *whole = own->points;
        own->points = (hm_bytes){0};
    }
    if (status != HM_OK || index + 1 == count) {
        drop(service, own);
    }
    return status;
}
