// Reads a 16-bit PNG of depths along the optical axis, as a cloud in the camera's frame: x right, y down, z forward.
#include <math.h>

#include "formats/clouds/cloud_format.h"
#include "formats/io/image.h"

// The order of hm_cloud_options' intrinsics.
enum { FX, FY, CX, CY };

// Depths are in millimetres unless the options give another scale.
static const double default_units_per_metre = 1000;

typedef struct depth_reader {
    hm_image image;
    size_t done; // In pixels.
} depth_reader;

static hm_status next_scan(hm_cloud_source *source, hm_cloud_scan *scan, hm_error *error) {
    depth_reader *reader = source->state;
    HM_TRY(hm_image_read(source->input, &reader->image, error));
    if (!reader->image.is_grey || reader->image.white != UINT16_MAX) {
        return hm_fail_input(error, "it is a picture, and not a depth image of one 16-bit channel");
    }

    const double *intrinsics = source->options->intrinsics;
    if (!(intrinsics[FX] > 0 && intrinsics[FY] > 0)) {
        return hm_fail_input(error, "a depth image needs its camera's `intrinsics` FX,FY,CX,CY, in pixels");
    }
    scan->origin = HM_ORIGIN_ASSUMED;
    return HM_OK;
}

static hm_status read_points(hm_cloud_source *source, hm_cloud_batch *batch, hm_error *error) {
    (void)error;
    depth_reader *reader = source->state;
    const hm_image *image = &reader->image;
    const double *intrinsics = source->options->intrinsics;
    const double units_per_metre =
        source->options->depth_scale > 0 ? source->options->depth_scale : default_units_per_metre;

    while (batch->count < HM_BATCH_POINTS && reader->done < image->pixels.count) {
        const size_t column = reader->done % image->width, row = reader->done / image->width;
        const uint16_t stored = image->pixels.items[reader->done];
        const bool has_return = stored != 0 && stored != UINT16_MAX; // Cameras write either value for no return.
        const double depth = has_return ? stored / units_per_metre : NAN;

        double *point = &source->doubles.items[3 * batch->count];
        point[0] = ((double)column - intrinsics[CX]) / intrinsics[FX] * depth;
        point[1] = ((double)row - intrinsics[CY]) / intrinsics[FY] * depth;
        point[2] = depth;
        batch->count++;
        reader->done++;
    }
    return HM_OK;
}

static void close_reader(void *state) {
    depth_reader *reader = state;
    hm_array_free(&reader->image.pixels);
}

const hm_cloud_format hm_depth_image_format = {
    .state_size = sizeof(depth_reader),
    .access = HM_ONE_SCAN,
    .recognises = hm_is_png,
    .next_scan = next_scan,
    .read = read_points,
    .close = close_reader,
};
