// How the sampled rays of a scan agree with a map, direction by direction.
#ifndef HM_HOST_ANALYSIS_SCREENING_AGREEMENT_H
#define HM_HOST_ANALYSIS_SCREENING_AGREEMENT_H

#include "host/analysis/screening/sample.h"
#include "host/core/map/map.h"

// Directions are told apart by their heading in the hall, in this many sectors.
enum { HM_SECTORS = 12 };

typedef enum hm_ray_class {
    HM_RAY_UNKNOWN, // the map says nothing of it
    HM_RAY_LEVEL,   // it ends on a surface that runs along it, such as the floor, which fits at many poses
    HM_RAY_FACING,  // it ends on a surface that faces it, such as a wall
    HM_RAY_SHORT,   // it ends in space that is proven empty
    HM_RAY_THROUGH, // it goes through a settled surface, and ends on no other
    HM_RAY_CLASSES
} hm_ray_class;

// A sample and the map that it is held against. It borrows all three.
typedef struct hm_sample_on_map {
    const hm_screening_sample *sample;
    const hm_sensor *sensor;
    const hm_map *map;
    hm_tree tree;
    double tolerance; // within which a point at no range lies on a surface
} hm_sample_on_map;

// One way to read a scan: its points are multiplied by the scale, and then moved by the pose.
typedef struct hm_placement {
    hm_pose pose; // it may mirror
    double scale;
} hm_placement;

typedef struct hm_agreement {
    int counts[HM_RAY_CLASSES];
    int by_sector[HM_SECTORS][HM_RAY_CLASSES];
    uint8_t classes[HM_SCREENING_RAYS], sectors[HM_SCREENING_RAYS]; // of each ray
} hm_agreement;

// Pairs a sample with a map, for as long as the map does not change.
hm_sample_on_map hm_sample_on(const hm_screening_sample *sample, const hm_sensor *sensor, const hm_map *map);

// Classifies every ray.
void hm_agreement_measure(const hm_sample_on_map *pair, const hm_placement *placement, hm_agreement *agreement);

// Rates the ends of the listed rays alone: 2 for each that is near a surface, and 1 more if it is in the very voxel.
int hm_placement_score(const hm_sample_on_map *pair, const hm_placement *placement, const uint16_t *rays, size_t count);

// Of counts by class, the rays that end on a surface.
static inline int hm_rays_agreeing(const int counts[HM_RAY_CLASSES]) {
    return counts[HM_RAY_LEVEL] + counts[HM_RAY_FACING];
}

// Of counts by class, the rays that contradict the map.
static inline int hm_rays_conflicting(const int counts[HM_RAY_CLASSES]) {
    return counts[HM_RAY_SHORT] + counts[HM_RAY_THROUGH];
}

// Whether a ray of this class ends on a surface.
static inline bool hm_ray_agrees(int ray_class) {
    return ray_class == HM_RAY_LEVEL || ray_class == HM_RAY_FACING;
}

// Whether a ray of this class contradicts the map.
static inline bool hm_ray_conflicts(int ray_class) {
    return ray_class == HM_RAY_SHORT || ray_class == HM_RAY_THROUGH;
}

#endif
