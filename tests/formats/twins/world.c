// Reading and editing world models.
#include "formats/twins/world.h"

#include "tests/support/program.h"

static void destroy_world(void *world) {
    hm_world_destroy(world);
}

static hm_status try_world(const char *nodes, hm_world **world) {
    HM_TRY(hm_world_from_json(parsed(formatted("{\"nodes\": [%s]}", json_text(nodes))), world, &test_error));
    at_end(destroy_world, *world);
    return HM_OK;
}

#define RACK "'id': 1, 'type': 'rack', 'xyz': [10, 0, 0], 'rpy': [0, 0, 1.5707963267948966], 'size': [2, 1, 2]"
#define CELL "'id': 'c', 'type': 'cell', 'xyz': [1, 0, 1], 'size': [1, 1, 1], 'check': true"
#define BOX "'id': 'b', 'type': 'box', 'polygon': [[0, 0], [0, 1], [1, 1], [1, 0], [0, 0]], 'height': 0.5"

Test(world, parents_children_and_nesting_say_the_same) {
    static const char *const spellings[] = {"{" BOX ", 'parent': 'c'}, {" RACK "}, {" CELL ", 'parent': 1}",
                                            "{" RACK ", 'children': ['c']}, {" CELL
                                            ", 'parent': '1', 'children': ['b']}, {" BOX "}",
                                            "{" RACK ", 'children': [{" CELL ", 'children': [{" BOX "}]}]}"};
    for (size_t i = 0; i < HM_COUNT_OF(spellings); i++) {
        hm_world *world = NULL, *edited = NULL;
        OK(try_world(spellings[i], &world));
        const hm_world_node *box = &world->nodes.items[hm_world_find(world, "b")];
        NEAR(hm_distance(box->hall_from_node.position, (const double[3]){10, 1, 1}), 0, 1e-12);
        NEAR(hm_prism_depth(&box->shape, 0.2, 0.5), 0.2, 1e-12);
        REQUIRE(box->shape.count == 4 && hm_world_expects_load(world, hm_world_find(world, "1")));

        const cJSON *edit = parsed(json_text("{'remove': ['b'], 'put': [{'id': 'c', 'check': null, 'name': 'top'}]}"));
        OK(hm_world_edited(world, hm_json_member(edit, "put"), hm_json_member(edit, "remove"), &edited, &test_error));
        at_end(destroy_world, edited);
        const hm_world_node *cell = &edited->nodes.items[hm_world_find(edited, "c")];
        REQUIRE(edited->nodes.count == 2 && !cell->is_checked && strcmp(cell->name, "top") == 0 &&
                !hm_world_expects_load(edited, hm_world_find(edited, "c")));
    }
}

Test(world, mistakes_are_refused_by_node_and_cause) {
    static const char *const cases[][2] = {
        {"{" RACK "}, {" RACK "}", "two nodes have the id \"1\""},
        {"{" CELL ", 'parent': 'x'}", "no node has that id"},
        {"{" CELL ", 'parent': 'b'}, {" BOX ", 'parent': 'c'}", "circle"},
        {"{" RACK ", 'children': ['b']}, {" CELL "}, {" BOX ", 'parent': 'c'}", "its parent is \"c\""},
        {"{" RACK ", 'hieght': 2}", "node \"1\": \"hieght\" is unknown here; did you mean \"height\""},
        {"{'id': 2, 'type': 'palette'}", "did you mean \"pallet\""},
        {"{'id': 2, 'type': 'box'}", "needs a volume"},
        {"{'id': 2, 'type': 'group', 'rpy': [0, 0, 90]}", "degrees"},
        {"{'id': 2, 'type': 'box', 'height': 1, 'polygon': [[0, 0], [2, 1], [1, 0], [0, 1]]}", "crosses itself"},
        {"{'id': 2, 'type': 'box', 'height': 1, 'polygon': [[0, 0], [1, 1]]}", "no area"},
        {"{" CELL ", 'open': true}", "only a box or a pallet"},
        {"7", "node number 1"}};
    hm_world *world = NULL;
    for (size_t i = 0; i < HM_COUNT_OF(cases); i++) {
        REFUSED(try_world(cases[i][0], &world), cases[i][1]);
    }
    REFUSED(hm_world_from_json(parsed("{\"version\": 2}"), &world, &test_error), "upgrade hallmap");
}

Test(world, the_lid_of_a_concave_polygon_covers_just_its_area) {
    hm_prism prism = {6, {{1, 1}, {1, 3}, {0, 3}, {0, 0}, {2, 0}, {2, 1}}, 1};
    OK(hm_prism_normalise(&prism, &test_error));
    hm_mesh mesh = {0};
    hm_mesh_add_prism_cap(&mesh, &prism, 1);
    double area = 0;
    for (size_t i = 0; i < mesh.triangles.count; i++) {
        float(*at)[3] = mesh.triangles.items[i].corners;
        area +=
            fabsf((at[1][0] - at[0][0]) * (at[2][1] - at[0][1]) - (at[1][1] - at[0][1]) * (at[2][0] - at[0][0])) / 2;
    }
    hm_mesh_free(&mesh);
    NEAR(area, 4, 1e-6);
    NEAR(hm_prism_depth(&prism, 1.5, 2), -0.5, 1e-12);
}
