// Depth images as clouds.
#include <png.h>

#include "formats/clouds/cloud.h"
#include "tests/support/support.h"

static void close_cloud(void *cloud) {
    hm_cloud_close(cloud);
}

// One row of three pixels, of which only the middle one has a return.
static hm_cloud *open_depth_image(const hm_cloud_options *options) {
    const uint16_t depths[] = {0, 2000, UINT16_MAX};
    png_image image = {.version = PNG_IMAGE_VERSION, .width = 3, .height = 1, .format = PNG_FORMAT_LINEAR_Y};
    REQUIRE(png_image_write_to_file(&image, scratch("depth.png"), 0, depths, 0, NULL));

    hm_cloud *cloud = NULL;
    OK(hm_cloud_open(scratch("depth.png"), options, &cloud, &test_error));
    return at_end(close_cloud, cloud);
}

static void require_depth(double depth_scale, double depth) {
    hm_cloud_options *options = test_memory(sizeof *options);
    *options = (hm_cloud_options){.intrinsics = {10, 20, 0, 1}, .depth_scale = depth_scale};
    hm_cloud *cloud = open_depth_image(options);
    hm_cloud_scan scan;
    hm_cloud_batch batch;
    OK(hm_cloud_next_scan(cloud, &scan, &test_error));
    OK(hm_cloud_read(cloud, &batch, &test_error));

    REQUIRE(batch.count == 3 && !hm_is_valid_point(batch.doubles[0]) && !hm_is_valid_point(batch.doubles[2]));
    NEAR(hm_distance(batch.doubles[1], (const double[3]){depth / 10, -depth / 20, depth}), 0, 1e-12);
}

Test(depth_image, is_in_millimetres_unless_it_has_another_scale) {
    require_depth(0, 2);
    require_depth(5000, 0.4);
}

Test(depth_image, needs_the_intrinsics_of_its_camera) {
    hm_cloud_scan scan;
    REFUSED(hm_cloud_next_scan(open_depth_image(NULL), &scan, &test_error), "intrinsics");
}
