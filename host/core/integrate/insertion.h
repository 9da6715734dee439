// Adding one scan in steps, for callers whose points come in batches or who must record the scan before it counts.
//
// The steps are begin, add (any number of times), sweep, reserve, commit. Only the last two write to the map, and only
// commit changes what it says, so an insertion can be dropped at any point before that.
#ifndef HM_HOST_CORE_INTEGRATE_INSERTION_H
#define HM_HOST_CORE_INTEGRATE_INSERTION_H

#include "host/core/integrate/filter.h"
#include "host/core/integrate/mixed_pixels.h"
#include "host/core/map/map.h"

typedef struct hm_insertion {
    hm_context *context;
    hm_backend *backend;
    hm_map *map;
    hm_pose hall_from_sensor;
    hm_clearing_way way;          // for the caller to set after begin
    const hm_scan_filter *filter; // likewise; null: the default
    bool follows_version1;        // likewise: a scan from a journal of version 1 is integrated as that release did
    bool keeps_sighting;          // likewise: see hm_weights
    bool may_overwrite; // likewise, before any batch: its points are packed, and of no further use to the caller
    bool drops_mixed;
    hm_mixed_sieve sieve;
    bool lacks_origin;
    bool infers_sensor;
    hm_sensor sensor; // where it is inferred, valid after the sweep
    hm_point_statistics statistics;
    uint64_t ticket;       // for the caller to set after begin, if it has sent the scan's one batch ahead
    bool drawing;          // the census is complete, and the back end has begun the scan
    hm_scan_frame frame;   // valid from then on
    hm_scan_report report; // valid after the sweep
    hm_weights weights;    // likewise
    hm_updates updates;
} hm_insertion;

// A null sensor is inferred from the points.
hm_status hm_insertion_begin(hm_insertion *insertion, hm_context *context, hm_map *map, const hm_sensor *sensor,
                             const hm_pose *hall_from_sensor, hm_error *error);
// Makes it a cloud that no one place has seen, which marks surfaces only. It is due before the first valid point is
// added.
void hm_insertion_lose_origin(hm_insertion *insertion, const hm_pose *near_the_points);
// Saying that a batch is the last spares a copy of it.
hm_status hm_insertion_add(hm_insertion *insertion, const hm_points *points, bool is_last, hm_error *error);
// Lets the bytes of the next scan's points travel to a GPU while this one is swept. Returns that scan's ticket, or 0.
uint64_t hm_insertion_send_ahead(const hm_insertion *insertion, const void *bytes, size_t size);
hm_status hm_insertion_sweep(hm_insertion *insertion, hm_error *error);
// The id may be null, and must be the same in both.
hm_status hm_insertion_reserve(hm_insertion *insertion, const hm_scan_id *id, hm_error *error);
void hm_insertion_commit(hm_insertion *insertion, const hm_scan_id *id);

// All steps after begin, for a scan that comes in one piece.
hm_status hm_insertion_finish(hm_insertion *insertion, const hm_points *points, hm_error *error);

// What the scan saw at these points of the hall, as hm_observation. It may be asked from the sweep to the next scan.
hm_status hm_insertion_probe(const hm_insertion *insertion, const double (*points)[3], size_t count,
                             uint8_t *observations, hm_error *error);

// A report's counts in one order, for code that treats them alike.
enum { HM_SCAN_COUNTS = 8 };
void hm_scan_report_counts(hm_scan_report *report, uint64_t *counts[HM_SCAN_COUNTS]);
// Adds the counts of a report to an object.
bool hm_scan_report_add_json(const hm_scan_report *report, cJSON *object);

#endif
