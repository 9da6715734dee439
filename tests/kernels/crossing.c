// A span's voxels against the ray itself, in doubles.
#include "kernels/crossing.h"

#include "tests/support/support.h"

static void require_on_ray(const hm_scan_frame *frame, const float ray[3], const hm_ray_span *span, int longest_axis) {
    for (int slice = 0; slice < span->slices; slice++) {
        const double middle = hm_span_voxel(span, slice, longest_axis) + 0.5 - frame->voxel[longest_axis];
        const double share = (middle - frame->fraction[longest_axis]) / ray[longest_axis];
        for (int axis = 0; axis < 3; axis++) {
            const double place = frame->voxel[axis] + (double)frame->fraction[axis] + share * ray[axis];
            NEAR(hm_span_voxel(span, slice, axis) + 0.5, place, 0.51);
        }
    }
}

Test(crossing, a_span_has_the_voxel_that_its_ray_meets_in_the_middle_of_each_slice) {
    hm_random random = hm_random_stream(1, 0);
    for (int trial = 0; trial < 300; trial++) {
        hm_scan_frame frame = {0};
        float ray[3];
        int longest_axis = 0;
        for (int axis = 0; axis < 3; axis++) {
            frame.voxel[axis] = (int)hm_random_below(&random, HM_NODE_EDGE);
            frame.fraction[axis] = (float)hm_random_below(&random, 1024) / 1024;
            ray[axis] = (float)hm_random_between(&random, -600, 600);
            longest_axis = fabsf(ray[axis]) > fabsf(ray[longest_axis]) ? axis : longest_axis;
        }

        const hm_ray_span span = hm_span_of_ray(&frame, ray, 0.25F, 0.75F);
        NEAR(span.slices, 0.5 * fabsf(ray[longest_axis]), 1);
        NEAR(hm_span_voxel(&span, 0, longest_axis) + 0.5 - frame.voxel[longest_axis] - frame.fraction[longest_axis],
             0.25 * ray[longest_axis] + copysign(0.5, ray[longest_axis]), 0.501);
        require_on_ray(&frame, ray, &span, longest_axis);
    }
}
