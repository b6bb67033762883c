//! `krl mcp`: the knowledge base as tools for a language-model agent.
//!
//! The protocol runs on the main thread and the knowledge base on another, which takes calls from a
//! queue. So calls that arrive together run one after another, and a long one can be cancelled.

mod memory;
mod page;
mod tools;

use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, mpsc};
use std::time::Duration;

use krl::{Error, Result};
use rmcp::model::{
    CallToolRequestParams, CallToolResponse, CallToolResult, ContentBlock, Implementation, ListToolsResult,
    PaginatedRequestParams, ServerCapabilities, ServerConfig,
};
use rmcp::service::{RequestContext, ServerInitializeError};
use rmcp::{ErrorData, RoleServer, ServerHandler, ServiceExt};
use serde_json::Value as Json;
use tokio::sync::oneshot;

use memory::Memory;
use tools::{Access, Tool};

/// The stack that a main thread has on Linux and macOS.
const STACK: usize = 8 << 20;

#[derive(clap::Args)]
pub struct Mcp {
    /// Files to load first, in order
    files: Vec<PathBuf>,
    /// Offer no tool that changes anything, and never write to the database
    #[arg(long)]
    read_only: bool,
    /// Offer the tool read_file, for the files in this folder
    #[arg(long = "allow", value_name = "DIR", conflicts_with = "read_only")]
    folders: Vec<PathBuf>,
    /// Stop and undo a call that takes longer than this
    #[arg(long, value_name = "SECONDS", default_value = "10", value_parser = seconds)]
    timeout: Duration,
    #[command(flatten)]
    base: crate::base::Base,
}

fn seconds(text: &str) -> std::result::Result<Duration, &'static str> {
    let time = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    time.filter(|time| !time.is_zero()).ok_or("expected a number of seconds above 0")
}

impl Mcp {
    pub fn run(self) -> Result<()> {
        let folders = self.folders.iter().map(|folder| memory::allowed(folder)).collect::<Result<_>>()?;
        let mut runtime = if self.read_only { self.base.open_copy()? } else { self.base.open()? };
        // Standard output belongs to the protocol.
        runtime.set_output(std::io::stderr());
        crate::base::load(&mut runtime, &self.files)?;
        runtime.limits_mut().time = Some(self.timeout);
        let mut memory = Memory::new(runtime, folders);

        let (queue, calls) = mpsc::channel();
        let work = move || {
            for Call { tool, arguments, is_cancelled, answer } in calls {
                answer.send(memory.call(&tool, arguments, is_cancelled)).ok();
            }
        };
        let worker = std::thread::Builder::new().stack_size(STACK).spawn(work).map_err(failure)?;
        let tools = tools::all().into_iter().filter(|tool| self.offers(tool.access)).map(Arc::new).collect();
        let served = serve(Server { tools, queue });
        worker.join().map_err(|_| failure("the knowledge base has stopped")).and(served)
    }

    fn offers(&self, access: Access) -> bool {
        match access {
            Access::Asks => true,
            Access::Adds | Access::Changes => !self.read_only,
            Access::ReadsFiles => !self.folders.is_empty(),
        }
    }
}

fn failure(cause: impl std::fmt::Display) -> Error {
    Error::new(format!("cannot serve MCP: {cause}"))
}

/// Serves until the client closes standard input.
fn serve(server: Server) -> Result<()> {
    let tasks = tokio::runtime::Builder::new_current_thread().enable_time().build().map_err(failure)?;
    let served = tasks.block_on(async {
        match server.serve(rmcp::transport::stdio()).await {
            Ok(service) => service.waiting().await.map(drop).map_err(failure),
            Err(ServerInitializeError::ConnectionClosed(_)) => Ok(()),
            Err(error) => Err(failure(error)),
        }
    });
    // A read of standard input may still be blocked.
    tasks.shutdown_background();
    served
}

struct Call {
    tool: Arc<Tool>,
    arguments: Json,
    is_cancelled: Arc<AtomicBool>,
    answer: oneshot::Sender<std::result::Result<Json, String>>,
}

struct Server {
    tools: Vec<Arc<Tool>>,
    queue: mpsc::Sender<Call>,
}

impl ServerHandler for Server {
    fn get_info(&self) -> ServerConfig {
        ServerConfig::new(ServerCapabilities::builder().enable_tools().build())
            .with_server_info(Implementation::new("krl", env!("CARGO_PKG_VERSION")))
            .with_instructions(include_str!("instructions.txt"))
    }

    async fn list_tools(
        &self,
        _: Option<PaginatedRequestParams>,
        _: RequestContext<RoleServer>,
    ) -> Result<ListToolsResult, ErrorData> {
        Ok(ListToolsResult::with_all_items(self.tools.iter().map(|tool| tool.listing.clone()).collect()))
    }

    async fn call_tool(
        &self,
        request: CallToolRequestParams,
        context: RequestContext<RoleServer>,
    ) -> Result<CallToolResponse, ErrorData> {
        let tool = self.tools.iter().find(|tool| tool.listing.name == request.name).ok_or_else(|| {
            let known: Vec<_> = self.tools.iter().map(|tool| &*tool.listing.name).collect();
            let message =
                format!("there is no tool `{}` here; the tools are {}", request.name, known.join(", "));
            ErrorData::invalid_params(message, None)
        })?;
        let ((answer, mut answered), is_cancelled) = (oneshot::channel(), Arc::<AtomicBool>::default());
        let arguments = Json::Object(request.arguments.unwrap_or_default());
        self.queue
            .send(Call { tool: Arc::clone(tool), arguments, is_cancelled: Arc::clone(&is_cancelled), answer })
            .ok();
        let answer = tokio::select! {
            answer = &mut answered => answer,
            () = context.ct.cancelled() => {
                is_cancelled.store(true, Ordering::Relaxed);
                answered.await
            }
        };
        Ok(match answer.map_err(|_| ErrorData::internal_error("the knowledge base has stopped", None))? {
            Ok(answer) => CallToolResult::structured(answer).into(),
            Err(lesson) => CallToolResult::error(vec![ContentBlock::text(lesson)]).into(),
        })
    }
}
