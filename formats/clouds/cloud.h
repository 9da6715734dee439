// Reading point clouds of any known format, scan by scan and batch by batch. Messages name the file.
#ifndef HM_FORMATS_CLOUDS_CLOUD_H
#define HM_FORMATS_CLOUDS_CLOUD_H

#include <string.h>

#include "base/geometry.h"

// What some formats cannot tell by themselves. Zeros will do for the rest.
typedef struct hm_cloud_options {
    const char *topics;   // of a recording, divided by commas; null: its only one with clouds
    const char *frame;    // in which a recording's poses are wanted; null: "map", or else the root of its transforms
    double intrinsics[4]; // of a depth image: fx, fy, cx and cy in pixels
    double depth_scale;   // its units in a metre; 0: 1000
    bool wants_normals;   // text files have them in columns nx, ny and nz
    hm_warnings warnings;
} hm_cloud_options;

// What the file says of where the scanner stood.
typedef enum hm_origin {
    HM_ORIGIN_NONE,    // nothing, and the points may be in any frame
    HM_ORIGIN_ASSUMED, // it has no pose, but such files are usually in the sensor's frame
    HM_ORIGIN_KNOWN
} hm_origin;

typedef struct hm_cloud_scan {
    bool found; // false after the last scan
    hm_origin origin;
    hm_pose pose;
    bool points_in_hall; // they are registered already, and the pose gives only the scanner's position
} hm_cloud_scan;

// Points as the file has them. Those that it flags as invalid are NaN. They last until the cloud is next used.
typedef struct hm_cloud_batch {
    size_t count;               // 0 at the end of the scan
    const double (*doubles)[3]; // null where the file holds float32, which is then in `floats`
    hm_points floats;
    const double (*normals)[3]; // null unless they are wanted and there
} hm_cloud_batch;

typedef struct hm_cloud hm_cloud;

// The format is told from the content. The options may be null, and otherwise must outlive the cloud.
hm_status hm_cloud_open(const char *path, const hm_cloud_options *options, hm_cloud **cloud, hm_error *error);
void hm_cloud_close(hm_cloud *cloud);

// Moves on to the next scan, past whatever is left of the one before.
hm_status hm_cloud_next_scan(hm_cloud *cloud, hm_cloud_scan *scan, hm_error *error);
hm_status hm_cloud_read(hm_cloud *cloud, hm_cloud_batch *batch, hm_error *error);
// Whether the next scan can be found after a failure in reading this one.
bool hm_cloud_can_skip(const hm_cloud *cloud);
// How far into its file the reading is, from 0 to 1.
double hm_cloud_progress(const hm_cloud *cloud);

static inline void hm_cloud_batch_point(const hm_cloud_batch *batch, size_t index, double point[3]) {
    for (int axis = 0; axis < 3; axis++) {
        float value = 0;
        if (!batch->doubles) {
            memcpy(&value, (const char *)batch->floats.data + index * batch->floats.step + batch->floats.offsets[axis],
                   sizeof value);
        }
        point[axis] = batch->doubles ? batch->doubles[index][axis] : value;
    }
}

// Finite, and not the placeholder 0 0 0.
bool hm_is_valid_point(const double point[3]);

#endif
