// Guesses the kind of sensor from the number and the directions of a scan's points.
#include "host/core/survey/sensor.h"
#include "kernels/point.h"

enum {
    POINTS_PER_RUN = 512,
    // The densest spinning lidars give about half a million points a frame, and depth cameras just under a million.
    MOST_FRAME_POINTS = 1 << 20,
    // A camera's scan may have one point in this many outside its view.
    POINTS_PER_STRAY = 100
};

// In a camera's view, |x| + |y| is below this many times z.
static const float widest_view_slope = 2.5F;

// It has no branches, so that it becomes vector code.
static void count_run(hm_point_statistics *statistics, const float *xyz, size_t count) {
    uint32_t valid = 0, ahead = 0;
    for (size_t i = 0; i < count; i++) {
        const float z = xyz[3 * i + 2];
        const float sideways = fabsf(xyz[3 * i]) + fabsf(xyz[3 * i + 1]);
        const float extent = sideways + fabsf(z);
        const uint32_t is_valid = (uint32_t)(extent > 0) & (uint32_t)(extent < INFINITY);
        valid += is_valid;
        ahead += is_valid & (uint32_t)(sideways < widest_view_slope * z);
    }

    statistics->valid += valid;
    statistics->ahead += ahead;
}

void hm_point_statistics_add(hm_point_statistics *statistics, const hm_points *points) {
    size_t first = 0;
    while (first < points->count && statistics->valid < HM_STATISTICS_POINTS) {
        // A run never passes the limit, so the counts do not depend on how the scan is cut into batches.
        const int available = points->count - first < POINTS_PER_RUN ? (int)(points->count - first) : POINTS_PER_RUN;
        const size_t count = (size_t)hm_min(available, HM_STATISTICS_POINTS - (int)statistics->valid);

        float buffer[3 * POINTS_PER_RUN];
        count_run(statistics, hm_view_points(points, first, count, buffer), count);
        first += count;
    }
}

static const char *likely_preset(const hm_point_statistics *statistics) {
    // A tripod scan may begin with its zenith and so look like a camera's. That is why the number is asked first.
    if (statistics->valid > MOST_FRAME_POINTS) {
        return "blk360";
    }

    const uint64_t most_strays = statistics->valid / POINTS_PER_STRAY;
    if (statistics->valid > 0 && statistics->ahead >= statistics->valid - most_strays) {
        return "depth-camera";
    }
    return "lidar";
}

hm_sensor hm_infer_sensor(const hm_point_statistics *statistics) {
    hm_sensor sensor = hm_default_sensor();
    hm_sensor_preset(likely_preset(statistics), &sensor, NULL); // which knows all these names
    return sensor;
}
