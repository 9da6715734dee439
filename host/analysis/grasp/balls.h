// What the ball around each point of a cloud says of the surface there.
#ifndef HM_HOST_ANALYSIS_GRASP_BALLS_H
#define HM_HOST_ANALYSIS_GRASP_BALLS_H

#include "base/geometry.h"
#include "hallmap/context.h"

typedef struct hm_ball {
    double shift[3];  // the zero-moment shift: from the point to the mean of the ball's points
    double normal[3]; // of either sign; zeros unless it was asked for and the points span a plane
    double count;     // the point itself included
} hm_ball;

// The points lie `stride` bytes apart. Fills in one ball for each.
hm_status hm_measure_balls(hm_context *context, const double *points, size_t stride, size_t count, double radius,
                           bool wants_normals, hm_ball *balls, hm_error *error);

#endif
