// Meshes through Assimp, in metres and with z up.
#include <assimp/cimport.h>
#include <assimp/postprocess.h>
#include <assimp/scene.h>
#include <math.h>
#include <pthread.h>
#include <string.h>
#include <unistd.h>

#include "formats/io/output.h"
#include "formats/twins/twin.h"

static hm_status add_faces(const struct aiMesh *part, bool is_y_up, hm_mesh *mesh, hm_error *error) {
    for (const struct aiFace *face = part->mFaces; face < part->mFaces + part->mNumFaces; face++) {
        hm_triangle triangle;
        for (unsigned i = 0; i < 3 && face->mNumIndices == 3; i++) {
            const struct aiVector3D at = part->mVertices[face->mIndices[i]];
            if (!isfinite(at.x + at.y + at.z)) {
                return hm_fail_input(error, "a vertex of it is not finite");
            }
            memcpy(triangle.corners[i], (const float[3]){at.x, is_y_up ? -at.z : at.y, is_y_up ? at.y : at.z},
                   sizeof triangle.corners[i]);
        }
        if (face->mNumIndices == 3 && !hm_array_push(&mesh->triangles, triangle)) {
            return hm_fail_memory(error);
        }
    }
    return HM_OK;
}

hm_status hm_mesh_read(const char *path, hm_mesh *mesh, hm_error *error) {
    static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER; // Assimp's C interface keeps its last error in a global
    if (access(path, R_OK) != 0) {
        return hm_fail_system(error, "cannot open it");
    }
    pthread_mutex_lock(&lock);
    const struct aiScene *scene = aiImportFile(path, aiProcess_ValidateDataStructure | aiProcess_Triangulate |
                                                         aiProcess_GlobalScale | aiProcess_PreTransformVertices);
    hm_status status = scene ? HM_OK : hm_fail_input(error, "it cannot be read as a mesh: %.300s", aiGetErrorString());
    pthread_mutex_unlock(&lock);
    // Assimp turns the formats that state an up axis to y up. The others are taken as they are.
    const bool is_y_up = hm_has_extension(path, "dae gltf glb fbx 3ds");
    for (unsigned i = 0; scene && status == HM_OK && i < scene->mNumMeshes; i++) {
        status = add_faces(scene->mMeshes[i], is_y_up, mesh, error);
    }
    aiReleaseImport(scene);
    return status == HM_OK && mesh->triangles.count == 0 ? hm_fail_input(error, "it has no triangles") : status;
}
