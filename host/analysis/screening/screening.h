// Judges a scan before it counts: its units, its sensor, its place, and its agreement with the map. It allocates
// nothing, and a verdict depends on the arguments alone. docs/screening.md gives the rules in words.
#ifndef HM_HOST_ANALYSIS_SCREENING_SCREENING_H
#define HM_HOST_ANALYSIS_SCREENING_SCREENING_H

#include "host/analysis/screening/sample.h"
#include "host/core/map/map.h"

// What the scans before this one say of its source.
typedef enum hm_standing {
    HM_STANDING_NEW,    // there were none lately, or they were far from here
    HM_STANDING_STEADY, // the last was accepted, and this pose follows on from it
    HM_STANDING_JUMPED, // the last was accepted, and no robot moves or turns so fast
    HM_STANDING_DOUBTED // the last was refused
} hm_standing;

typedef struct hm_screened_scan {
    const hm_screening_sample *sample;
    const hm_sensor *sensor;
    hm_pose pose; // the sensor's, which must be rigid
    hm_standing standing;
    bool may_be_lost; // a robot's scan, whose twin elsewhere in the map counts against it
} hm_screened_scan;

typedef enum hm_scan_fault {
    HM_FAULT_NONE,
    HM_FAULT_UNITS,
    HM_FAULT_SENSOR,   // it is too coarse for the map
    HM_FAULT_PLACE,    // it is far from everything
    HM_FAULT_POSE,     // it fits the map much better at another pose
    HM_FAULT_CONFLICT, // it contradicts the map, and no better pose is known
} hm_scan_fault;

enum { HM_FAULT_REASON_BYTES = 320 };

typedef struct hm_screening {
    hm_scan_fault fault;
    double agreeing;                    // the share of the rays that end on the map's surfaces, where that was measured
    char reason[HM_FAULT_REASON_BYTES]; // a clause for a message; empty without a fault
} hm_screening;

// The standing of a scan whose source's last one was accepted so many seconds ago. NaN stands for an unknown time.
hm_standing hm_standing_after(const hm_pose *last, const hm_pose *pose, double seconds);

// Finds points whose ranges cannot be metres, without a map. No scan's median range may be above `most_range`.
hm_screening hm_screen_ranges(const hm_screening_sample *sample, const hm_sensor *sensor, double most_range);

// Finds a scan that spans more cubic metres than this, and so would take long to add and much memory to keep.
hm_screening hm_screen_volume(const hm_screening_draws *draws, const hm_sensor *sensor, double resolution,
                              double most_volume);

// Finds a sensor whose deviation is above both the limit and that of every scan in the map. An empty map takes any.
hm_screening hm_screen_sensor(const hm_sensor *sensor, const hm_map *map, double most_deviation);

// Holds a scan against a map. What the map does not know counts neither for nor against the scan.
hm_screening hm_screen_scan(const hm_screened_scan *scan, const hm_map *map);

// Writes a pose as "x y z, heading H degrees".
void hm_describe_place(const hm_pose *pose, char *text, size_t size);

#endif
