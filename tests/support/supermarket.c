// Turns the edited world model into a twin, and that into a scene.
#include "tests/support/supermarket.h"

#include "formats/twins/twin.h"
#include "formats/twins/world.h"
#include "tests/support/program.h"

const hm_scene *supermarket_scene(const char *edit) {
    hm_world *world = NULL, *edited = NULL;
    const cJSON *changes = parsed(json_text(edit));
    OK(hm_world_read(source_file("configs/supermarket.json"), &world, &test_error));
    OK(hm_world_edited(world, hm_json_member(changes, "put"), hm_json_member(changes, "remove"), &edited, &test_error));
    const char *path = scratch_text("reality.json", at_end(free, hm_json_print(edited->json)));
    hm_world_destroy(edited);
    hm_world_destroy(world);
    hm_twin twin = {0};
    hm_mesh mesh = {0};
    OK(hm_twin_read(path, &(hm_warnings){0}, &twin, &test_error));
    hm_twin_flatten(&twin, (const double[3]){0}, &mesh);
    hm_twin_free(&twin);
    hm_mesh_add_box(&mesh, (hm_box){{-2, -4, 0}, {10, 3.5, 4}});
    return scene_of_mesh(&mesh);
}

test_scan *drive_down_aisle(const hm_scene *scene, size_t count, double length, uint64_t seed) {
    test_scan *scans = test_memory(count * sizeof *scans);
    for (size_t i = 0; i < count; i++) {
        const hm_pose pose = pose_at(length * (double)i / (double)(count - 1), i % 2 ? 0.3 : -0.5, 1.6);
        scans[i] = scan_scene(scene, preset("ouster-os0"), 1024, 128, pose, 100 * seed + i);
    }
    return scans;
}
