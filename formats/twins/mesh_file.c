// Imports meshes through Assimp.
#include "formats/twins/mesh_file.h"

#include <assimp/cimport.h>
#include <assimp/postprocess.h>
#include <assimp/scene.h>
#include <math.h>
#include <pthread.h>
#include <unistd.h>

#include "formats/io/path.h"

// Assimp turns the formats that state an up axis to y up. The others are taken as they are.
static const char y_up_extensions[] = "dae gltf glb fbx 3ds";

static hm_status add_triangle(const struct aiMesh *part, const struct aiFace *face, bool is_y_up, hm_mesh *mesh,
                              hm_error *error) {
    hm_triangle triangle;
    for (int i = 0; i < 3; i++) {
        const struct aiVector3D vertex = part->mVertices[face->mIndices[i]];
        if (!isfinite(vertex.x + vertex.y + vertex.z)) {
            return hm_fail_input(error, "a vertex of it is not finite");
        }
        triangle.corners[i][0] = vertex.x;
        triangle.corners[i][1] = is_y_up ? -vertex.z : vertex.y;
        triangle.corners[i][2] = is_y_up ? vertex.y : vertex.z;
    }

    HM_TRY_ALLOC(hm_array_push(&mesh->triangles, triangle), error);
    return HM_OK;
}

// Faces that are points or lines are left out.
static hm_status add_scene(const struct aiScene *scene, bool is_y_up, hm_mesh *mesh, hm_error *error) {
    for (unsigned i = 0; i < scene->mNumMeshes; i++) {
        const struct aiMesh *part = scene->mMeshes[i];
        for (unsigned face = 0; face < part->mNumFaces; face++) {
            if (part->mFaces[face].mNumIndices == 3) {
                HM_TRY(add_triangle(part, &part->mFaces[face], is_y_up, mesh, error));
            }
        }
    }

    if (mesh->triangles.count == 0) {
        return hm_fail_input(error, "it has no triangles");
    }
    return HM_OK;
}

// The caller releases the scene. Returns null, with the message set, on failure.
static const struct aiScene *import_scene(const char *path, hm_error *error) {
    // Assimp's C interface keeps its last error in a global.
    static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;

    pthread_mutex_lock(&lock);
    const struct aiScene *scene = aiImportFile(path, aiProcess_ValidateDataStructure | aiProcess_Triangulate |
                                                         aiProcess_GlobalScale | aiProcess_PreTransformVertices);
    if (!scene) {
        hm_error_set(error, "it cannot be read as a mesh: %.300s", aiGetErrorString());
    }
    pthread_mutex_unlock(&lock);
    return scene;
}

hm_status hm_mesh_read(const char *path, hm_mesh *mesh, hm_error *error) {
    if (access(path, R_OK) != 0) {
        return hm_fail_system(error, "cannot open it");
    }
    const struct aiScene *scene = import_scene(path, error);
    if (!scene) {
        return HM_ERROR_INPUT;
    }

    const hm_status status = add_scene(scene, hm_has_extension(path, y_up_extensions), mesh, error);
    aiReleaseImport(scene);
    return status;
}
