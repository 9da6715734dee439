// Statuses, messages, poses and views of points.
#ifndef HALLMAP_BASE_H
#define HALLMAP_BASE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define HM_VERSION "0.1.0"

// Marks the functions that the shared libraries export. All others are hidden.
#ifdef __GNUC__
#define HM_API __attribute__((visibility("default")))
#else
#define HM_API
#endif

typedef enum hm_status {
    HM_OK,
    HM_ERROR_INPUT,  // a file, request or argument is wrong
    HM_ERROR_IO,     // the system could not read or write
    HM_ERROR_LIMIT,  // a stated limit, such as the memory budget, would be passed
    HM_ERROR_MEMORY, // the system has no memory left
    HM_ERROR_DEVICE, // the GPU is unusable
    HM_ERROR_BUSY,   // a server cannot take it now, but may later
    HM_ERROR_DENIED  // the client's role does not allow it
} hm_status;

// One sentence for a person, which names the file or field, the cause and the remedy.
typedef struct hm_error {
    char message[1024];
} hm_error;

// A rigid transform: rotation * point + position.
typedef struct hm_pose {
    double rotation[3][3];
    double position[3];
} hm_pose;

// Along the axes.
typedef struct hm_box {
    double min[3], max[3];
} hm_box;

// Makes a pose from a position and a quaternion in the order w, x, y, z, whose length must be within 1 % of 1.
HM_API hm_status hm_pose_from_quaternion(const double position[3], const double wxyz[4], hm_pose *pose,
                                         hm_error *error);

// Borrowed records of `step` bytes, each with little-endian float32 x, y and z at the given byte offsets. The data need
// not be aligned, so the body of a PointCloud2 passes as it is.
typedef struct hm_points {
    const void *data;
    size_t count;
    uint32_t step;
    uint32_t offsets[3];
} hm_points;

// A view of `count` consecutive x y z triples.
static inline hm_points hm_packed_points(const float *xyz, size_t count) {
    hm_points points = {xyz, count, 12, {0, 4, 8}};
    return points;
}

#ifdef __cplusplus
}
#endif
#endif
