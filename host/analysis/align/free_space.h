// Where a scan, a survey or a map has seen through the air. A pose that puts a surface there is wrong.
#ifndef HM_HOST_ANALYSIS_ALIGN_FREE_SPACE_H
#define HM_HOST_ANALYSIS_ALIGN_FREE_SPACE_H

#include "host/core/map/map.h"

// A texel of a range image is from 1.2 to 2.4 degrees wide and high.
enum { HM_IMAGE_COLUMNS = 192, HM_IMAGE_ROWS = 96 };

// One scan's ranges by their direction along the frame's axes.
typedef struct hm_range_image {
    double sensor[3];
    // The range up to which the rays on all sides of each texel went on, or 0.
    float ranges[HM_IMAGE_ROWS][HM_IMAGE_COLUMNS];
} hm_range_image;

// It has range images or a map, and begins as zeros.
typedef struct hm_free_space {
    HM_ARRAY(hm_range_image) images; // of scans at even intervals, which grow so that the images stay few
    uint64_t scans, interval;
    const hm_map *map; // borrowed
} hm_free_space;

// Frees the images, and leaves zeros.
void hm_free_space_free(hm_free_space *space);

// Adds a scan's points in the sensor's frame, except those within `least_range`. Returns false where memory runs out.
bool hm_free_space_add_scan(hm_free_space *space, const hm_points *points, const hm_pose *frame_from_sensor,
                            double least_range);

// Whether it knows of any free space.
bool hm_free_space_is_known(const hm_free_space *space);
// Whether a surface at this point, with this unit normal, would have stopped rays that went on for more than `margin`.
bool hm_free_space_refutes(const hm_free_space *space, const double point[3], const double normal[3], double margin);

#endif
