// Reads point clouds of any known format, scan by scan and batch by batch. Messages name the file.
#ifndef HM_FORMATS_CLOUDS_CLOUD_H
#define HM_FORMATS_CLOUDS_CLOUD_H

#include <string.h>

#include "base/geometry.h"

// What the files of some formats do not say themselves. A zeroed struct gives the defaults.
typedef struct hm_cloud_options {
    const char *topics;   // A recording's topics to read, between commas. Null: its only topic with clouds.
    const char *frame;    // The frame in which a recording's poses are wanted. Null: "map", or else its root frame.
    double intrinsics[4]; // A depth camera's fx, fy, cx and cy, in pixels.
    double depth_scale;   // A depth image's units in a metre. 0: 1000.
    bool wants_normals;   // Read the columns nx, ny and nz of a text file, if it has them.
    bool is_deskewed;     // A recording's points are not to be compensated for the sensor's motion.
    bool has_other_poses; // The scans' poses come from elsewhere, so a sensor without transforms may yet have moved.
    hm_warnings warnings;
} hm_cloud_options;

// What a file says about where the sensor stood.
typedef enum hm_origin {
    HM_ORIGIN_NONE,    // It says nothing, and the points may be in any frame.
    HM_ORIGIN_ASSUMED, // It has no pose, but such files are usually in the sensor's frame.
    HM_ORIGIN_KNOWN    // It gives the sensor's pose.
} hm_origin;

// When a scan was taken, and by which sensor. Only recordings say so, and all other files give zeros.
typedef struct hm_scan_stamp {
    bool is_known;
    double seconds; // The time of the scan's pose, on the recording's clock.
    size_t sensor;  // A file's pairs of a topic and a frame are numbered from 0.
} hm_scan_stamp;

typedef struct hm_cloud_scan {
    bool found; // False after the last scan.
    hm_origin origin;
    hm_pose pose;        // From the points' frame to the hall's, or the identity if the file gives none.
    bool points_in_hall; // The points are registered already, and the pose gives only the sensor's position.
    hm_scan_stamp stamp;
} hm_cloud_scan;

// Points as the file has them, with NaN for those that it flags as invalid. They belong to the cloud, and are valid
// until it is next used.
typedef struct hm_cloud_batch {
    size_t count;               // 0 at the end of the scan.
    const double (*doubles)[3]; // Null if the file holds float32.
    hm_points floats;           // The points, if `doubles` is null.
    const double (*normals)[3]; // Null unless normals are wanted and the file has them.
} hm_cloud_batch;

typedef struct hm_cloud hm_cloud;

// Opens a cloud, whose format is told from its content. The options may be null, and otherwise must outlive the cloud.
// The caller closes the cloud, which is set only on success.
hm_status hm_cloud_open(const char *path, const hm_cloud_options *options, hm_cloud **cloud, hm_error *error);

// Closes the cloud, which may be null.
void hm_cloud_close(hm_cloud *cloud);

// Moves on to the first or the next scan, past whatever is left of the current one. At the end of the file it succeeds
// with `found` false.
hm_status hm_cloud_next_scan(hm_cloud *cloud, hm_cloud_scan *scan, hm_error *error);

// Reads the next batch of the scan that hm_cloud_next_scan has found. An empty batch ends the scan.
hm_status hm_cloud_read(hm_cloud *cloud, hm_cloud_batch *batch, hm_error *error);

// The stamp of the scan that hm_cloud_next_scan has found.
hm_scan_stamp hm_cloud_stamp(const hm_cloud *cloud);

// Whether hm_cloud_next_scan can still be called after hm_cloud_read has failed.
bool hm_cloud_can_skip(const hm_cloud *cloud);

// The share of the cloud's file that has been read, from 0 to 1.
double hm_cloud_progress(const hm_cloud *cloud);

// Copies one point out of a batch, whether that holds floats or doubles.
static inline void hm_cloud_batch_point(const hm_cloud_batch *batch, size_t index, double point[3]) {
    if (batch->doubles) {
        for (int axis = 0; axis < 3; axis++) {
            point[axis] = batch->doubles[index][axis];
        }
        return;
    }

    const char *record = (const char *)batch->floats.data + index * batch->floats.step;
    for (int axis = 0; axis < 3; axis++) {
        float value = 0;
        memcpy(&value, record + batch->floats.offsets[axis], sizeof value);
        point[axis] = value;
    }
}

// Whether a point is finite and is not 0 0 0, which scanners write for a ray without a return.
static inline bool hm_is_valid_point(const double point[3]) {
    return hm_is_finite(point) && (point[0] != 0 || point[1] != 0 || point[2] != 0);
}

#endif
