// What `mlir-opt --load-dialect-plugin` looks for. MLIR itself comes from the program that loads the plugin.

#include "mlir/CAPI/IR.h"
#include "mlir/Tools/Plugins/DialectPlugin.h"

extern "C" void dsmoothRegisterDialects(MlirDialectRegistry registry);

extern "C" mlir::DialectPluginLibraryInfo mlirGetDialectPluginInfo() {
  return {MLIR_PLUGIN_API_VERSION, "dsmooth", LLVM_VERSION_STRING,
          [](mlir::DialectRegistry *registry) { dsmoothRegisterDialects(wrap(registry)); }};
}
