// The few rays by which a scan is screened. They do not depend on the batches in which its points come.
#ifndef HM_HOST_ANALYSIS_SCREENING_SAMPLE_H
#define HM_HOST_ANALYSIS_SCREENING_SAMPLE_H

#include "hallmap/sensor.h"

enum {
    HM_SCREENING_RAYS = 512,  // which give a share to within about 2 %
    HM_SCREENING_DRAWS = 4096 // from half to all of this many points are drawn, and the rays are chosen among them
};

// Draws one point from each run of `1 << level` points. It begins as zeros.
typedef struct hm_screening_draws {
    uint64_t points; // that have been offered
    int level;
    size_t count;
    float drawn[HM_SCREENING_DRAWS][3];
} hm_screening_draws;

// It holds no pointer.
typedef struct hm_screening_sample {
    // Of the valid points, in their own unit and whatever the sensor's range: the ranges that a fifth, a half and all
    // but a twentieth of them are within.
    double near_range, median_range, far_range;
    bool is_planar; // all rays lie in the sensor's xy plane, as those of a 2D lidar do
    size_t count;
    float ends[HM_SCREENING_RAYS][3]; // in the sensor's frame; any first part is spread over the whole scan
} hm_screening_sample;

// Empties the draws for another scan.
static inline void hm_screening_draws_begin(hm_screening_draws *draws) {
    draws->points = 0;
    draws->level = 0;
    draws->count = 0;
}

// Offers the next batch of a scan's points, whose offsets must lie within their step.
void hm_screening_draw(hm_screening_draws *draws, const hm_points *points);

// Chooses rays that are spread evenly over the surfaces, so that what stands next to the sensor counts by its size and
// not by its many points. The resolution is the map's.
void hm_screening_sample_take(hm_screening_sample *sample, const hm_screening_draws *draws, double resolution);

// Estimates the space that the scan's rays span within the sensor's range, in cubic metres. It is 0 for a 2D lidar.
// Rays that are too few to clear the space between them count as tubes, whose width depends on the map's resolution.
double hm_screening_volume(const hm_screening_draws *draws, const hm_sensor *sensor, double resolution);

#endif
