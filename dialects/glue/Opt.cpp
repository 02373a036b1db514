// The parts of mlir-opt that MLIR's C API lacks: its list of dialects, its flags and its check of diagnostics.

#include "mlir-c/Diagnostics.h"
#include "mlir/CAPI/IR.h"
#include "mlir/CAPI/Pass.h"
#include "mlir/CAPI/Support.h"
#include "mlir/CAPI/Utils.h"
#include "mlir/IR/AsmState.h"
#include "mlir/Support/Timing.h"
#include "llvm/Support/SourceMgr.h"

namespace {
// `--mlir-print-ir-after=NAME` takes only registered names. This stands in the registry for a pass in Rust.
struct Namesake : mlir::PassWrapper<Namesake, mlir::OperationPass<mlir::ModuleOp>> {
  MLIR_DEFINE_EXPLICIT_INTERNAL_INLINE_TYPE_ID(Namesake)
  std::string name;

  explicit Namesake(std::string name) : name(std::move(name)) {}
  llvm::StringRef getName() const override { return name; }
  llvm::StringRef getArgument() const override { return name; }
  void runOnOperation() override {
    getOperation().emitError("`" + name + "` cannot stand at this place in a pipeline");
    signalPassFailure();
  }
};
} // namespace

extern "C" {
// One name a line.
void dsmoothListDialects(MlirContext context, MlirStringCallback write, void *to) {
  mlir::detail::CallbackOstream out(write, to);
  for (llvm::StringRef name : unwrap(context)->getAvailableDialects())
    out << name << '\n';
}

void dsmoothRegisterPassName(MlirStringRef name) {
  if (!mlir::PassInfo::lookup(unwrap(name)))
    mlir::registerPass([name = unwrap(name).str()] { return std::make_unique<Namesake>(name); });
}

// The first word is the command's name. A complaint goes to standard error.
bool dsmoothSetFlags(int count, const char *const *words) {
  mlir::registerAsmPrinterCLOptions();
  mlir::registerMLIRContextCLOptions();
  mlir::registerPassManagerCLOptions();
  mlir::registerDefaultTimingManagerCLOptions();
  return llvm::cl::ParseCommandLineOptions(count, words, "", &llvm::errs());
}

bool dsmoothObeyFlags(MlirPassManager manager) {
  mlir::applyDefaultTimingPassManagerCLOptions(*unwrap(manager));
  return mlir::applyPassManagerCLOptions(*unwrap(manager)).succeeded();
}

struct DsmoothDiagnostic {
  // Empty if it has no position.
  MlirStringRef file;
  unsigned line, column;
  MlirDiagnosticSeverity severity;
  MlirStringRef message;
};

// Raises the diagnostics again, before the handler behind `--verify-diagnostics`. A note belongs to what precedes it.
bool dsmoothVerifyDiagnostics(MlirStringRef source, MlirStringRef name, bool onlyExpected,
                              const DsmoothDiagnostic *diagnostics, size_t count) {
  using Verifier = mlir::SourceMgrDiagnosticVerifierHandler;
  // A context of its own, as the handler never leaves the one that it joins.
  mlir::MLIRContext context(mlir::MLIRContext::Threading::DISABLED);
  llvm::SourceMgr sources;
  sources.AddNewSourceBuffer(llvm::MemoryBuffer::getMemBufferCopy(unwrap(source), unwrap(name)), {});
  Verifier verifier(sources, &context, onlyExpected ? Verifier::Level::OnlyExpected : Verifier::Level::All);
  std::vector<mlir::InFlightDiagnostic> raised;
  for (auto [file, line, column, severity, message] : llvm::ArrayRef(diagnostics, count)) {
    mlir::Location location = mlir::UnknownLoc::get(&context);
    if (file.length > 0)
      location = mlir::FileLineColLoc::get(&context, unwrap(file), line, column);
    if (severity == MlirDiagnosticNote && !raised.empty())
      raised.back().attachNote(location) << unwrap(message);
    else if (severity == MlirDiagnosticError)
      raised.push_back(mlir::emitError(location, unwrap(message)));
    else if (severity == MlirDiagnosticWarning)
      raised.push_back(mlir::emitWarning(location, unwrap(message)));
    else
      raised.push_back(mlir::emitRemark(location, unwrap(message)));
  }
  for (mlir::InFlightDiagnostic &diagnostic : raised)
    diagnostic.report();
  return verifier.verify().succeeded();
}
}
