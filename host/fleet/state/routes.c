// The edits of the roadmap and of the reserved routes.
#include "host/fleet/state/hall_state.h"
#include "host/fleet/state/reservations.h"

hm_status hm_hall_state_set_roadmap(hm_hall_state *watch, const cJSON *roadmap, bool applies, hm_error *error) {
    const cJSON *vertices = hm_json_member(roadmap, "vertices");
    const bool is_empty = cJSON_IsArray(vertices) && !vertices->child;
    hm_graph graph = {0};
    const hm_status status = is_empty ? HM_OK : hm_graph_from_roadmap(roadmap, NULL, 0, &graph, error);
    hm_graph_free(&graph);
    if (status != HM_OK || !applies) {
        return hm_placed(status, error, "\"roadmap\"");
    }
    cJSON_Delete(watch->roadmap);
    watch->roadmap = is_empty ? NULL : cJSON_Duplicate(roadmap, true);
    watch->route_changes++;
    return (is_empty || watch->roadmap) && hm_hall_state_add_delta(watch, "roadmap", cJSON_CreateObject())
               ? HM_OK
               : hm_fail_memory(error);
}

// Clients hear whose route has changed, and fetch it.
static bool replace(hm_hall_state *watch, const cJSON *robot, const cJSON *route) {
    cJSON_Delete(
        cJSON_DetachItemViaPointer(watch->routes, (cJSON *)hm_route_of(watch->routes, cJSON_GetStringValue(robot))));
    cJSON *delta = cJSON_CreateObject();
    watch->route_changes++;
    const bool added = hm_json_add_copy(delta, "robot", robot) &&
                       (!route || hm_json_add_copy(watch->routes, NULL, route)) &&
                       (route ? hm_json_add_copy(delta, "state", hm_json_member(route, "state"))
                              : hm_json_add_text(delta, "state", "released"));
    return hm_hall_state_add_delta(watch, "route", hm_json_kept(delta, added));
}

hm_status hm_hall_state_set_routes(hm_hall_state *watch, const cJSON *request, bool applies, hm_error *error) {
    const cJSON *route = NULL, *dropped = hm_json_member(request, "drop");
    if (!applies && !dropped && cJSON_GetArraySize(watch->routes) > HM_MAX_FLEET) {
        return hm_fail(error, HM_ERROR_LIMIT, "a server keeps the routes of %d robots; release some", HM_MAX_FLEET);
    }
    bool added = !applies || !dropped || replace(watch, dropped, NULL);
    cJSON_ArrayForEach(route, hm_json_member(request, "set")) {
        added = added && (!applies || replace(watch, hm_json_member(route, "robot"), route));
    }
    return added ? HM_OK : hm_fail_memory(error);
}
