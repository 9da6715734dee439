// Two simulated visits to a small hall, what truly changed between them, and a score for the clusters that were found.
//
//     const test_visits *visits = visit_twice((visit_setup){.scanner = "rings-16", .changes = 3, .seed = 2});
//     const visit_score score = score_clusters(visits, compare_visits(visits));
//     REQUIRE(score.overlooked == 0 && score.false_alarms == 0, "%s", score.text);
//
// All results last until the test ends.
#ifndef HM_TESTS_SUPPORT_VISITS_H
#define HM_TESTS_SUPPORT_VISITS_H

#include "host/pipeline/sim/scanner.h"
#include "tests/support/support.h"

// A change is well observed if this many rays hit the object and as many crossed its place.
enum { WELL_OBSERVED_RAYS = 300 };

typedef struct planted_box {
    hm_box bounds;
    hm_object_change change_kind; // ADDED: only in the second visit; REMOVED: only in the first; KEPT: in both
} planted_box;

// Every field but the scanner may be left zero.
typedef struct visit_setup {
    const char *scanner;                // one of HM_SCANNER_NAMES
    const char *second_scanner;         // for the second visit, if it is another
    size_t scans;                       // of each visit; by default 4 to 60, with about a million rays in all
    unsigned effects;                   // HM_EFFECT bits
    double position_error, angle_error; // of the poses, if not the scanner's own
    double max_range;                   // if not the scanner's own
    // The second visit's poses are off by this much wherever the sensor's x is beyond offset_beyond_x.
    double pose_offset[3], offset_beyond_x;
    double poor_scan_noise; // if set, the second visit's middle scan is from a sensor with this range noise

    uint64_t seed;
    double size[3]; // 16 x 10 x 4 m by default, with one aisle along y = 5
    // The share of the usual equipment: 0.6 by default, or 0.3 with small equipment. Less leaves room for more boxes.
    double density;
    int changes;          // this many objects are taken away, and as many put down
    bool small_equipment; // the changes are of small objects, and six changes take one of each kind
    int slides;
    double slide_distance; // 0.15 m by default
    const char *slid_kind; // such as "milling_machine"; by default any machine
    const planted_box *planted;
    size_t planted_count;

    double resolution;   // 0.05 m by default
    bool names_sensor;   // the maps are told the sensor; by default they infer it
    hm_context *context; // by default test_context()
} visit_setup;

typedef struct true_change {
    char name[40];                // such as "cabinet_12", or "planted_0" for the first planted box
    hm_object_change change_kind; // REMOVED, ADDED or SLID
    hm_box bounds;                // of a slid object, at its new place
    hm_box old_bounds;            // the same as `bounds` unless it slid
    double displacement[3];       // zeros unless it slid
    // The rays that ended on it in the visit that has it, and those of the other visit that crossed its place. For a
    // slid object, each is the larger of the counts at its two places.
    uint64_t hits, crossings;
} true_change;

typedef struct test_visits {
    hm_context *context;
    hm_map *before, *after;
    const hm_hall *hall;  // at the second visit
    true_change *changes; // the planted boxes that changed come first, in their order
    size_t change_count;
} test_visits;

const test_visits *visit_twice(visit_setup setup);

// A box of this size at a random place on the floor. It keeps 0.4 m from the walls, all equipment and the setup's
// planted boxes, and stays out of the robot's way.
hm_box random_free_box(visit_setup setup, const double size[3], hm_random *random);

// With the default options.
const hm_clusters *compare_visits(const test_visits *visits);

typedef struct change_score {
    size_t clusters;   // those of the right kind whose centroid is within 0.2 m of the change's bounds
    size_t first;      // the index of the first of them, if there is one
    double move_error; // of a slid object's displacement; infinity where none of its clusters claims a move
} change_score;

typedef struct visit_score {
    size_t found;                // changes with a cluster, however few rays saw them
    size_t well_observed;        // changes with WELL_OBSERVED_RAYS each way
    size_t overlooked;           // well observed changes without a cluster
    size_t split;                // changes with more than one cluster, or with more than two for a slid object
    size_t false_alarms;         // clusters that belong to no change
    const change_score *changes; // in the order of the true changes
    const char *text;            // a line for each change and false alarm, for a failure's message
} visit_score;

visit_score score_clusters(const test_visits *visits, const hm_clusters *clusters);
// The same for a plain array of clusters.
visit_score score_cluster_array(const test_visits *visits, const hm_cluster *clusters, size_t count);

#endif
