// A 16-bit PNG of depths along the optical axis, as a cloud in the camera's frame: x right, y down, z forward.
#include <math.h>

#include "formats/clouds/cloud_format.h"
#include "formats/io/image.h"

typedef struct depth_state {
    hm_image image;
    size_t done;
} depth_state;

static hm_status next_scan(hm_cloud_source *source, hm_cloud_scan *scan, hm_error *error) {
    hm_image *image = &((depth_state *)source->state)->image;
    const double *intrinsics = source->options->intrinsics;
    HM_TRY(hm_image_read(source->input, image, error));
    if (!image->is_grey || image->white != UINT16_MAX) {
        return hm_fail_input(error, "it is a picture, and not a depth image of one 16-bit channel");
    }
    if (!(intrinsics[0] > 0 && intrinsics[1] > 0)) {
        return hm_fail_input(error, "a depth image needs its camera's `intrinsics` FX,FY,CX,CY, in pixels");
    }
    scan->origin = HM_ORIGIN_ASSUMED;
    return HM_OK;
}

static hm_status read_points(hm_cloud_source *source, hm_cloud_batch *batch, hm_error *error) {
    (void)error;
    depth_state *state = source->state;
    const double *intrinsics = source->options->intrinsics,
                 scale = source->options->depth_scale > 0 ? source->options->depth_scale : 1000;
    for (; batch->count < HM_BATCH_POINTS && state->done < state->image.pixels.count; state->done++) {
        const size_t column = state->done % state->image.width, row = state->done / state->image.width;
        const uint16_t stored = state->image.pixels.items[state->done];
        double *point = &source->doubles.items[3 * batch->count++];
        point[2] = stored == 0 || stored == UINT16_MAX ? NAN : stored / scale; // cameras write either for no return
        point[0] = ((double)column - intrinsics[2]) / intrinsics[0] * point[2];
        point[1] = ((double)row - intrinsics[3]) / intrinsics[1] * point[2];
    }
    return HM_OK;
}

static void close_state(void *state) {
    hm_array_free(&((depth_state *)state)->image.pixels);
}

const hm_cloud_format hm_depth_image_format = {sizeof(depth_state), HM_ONE_SCAN, hm_is_png,
                                               next_scan,           read_points, close_state};
