namespace Microsoft.ML.MultiTaskWasserstein.Compute;

/// <summary>
/// Every cost that was tuned by profiling. Solvers choose between methods by counting work and never by timing it, so
/// that results repeat exactly. Work is measured in the time that one floating-point operation takes inside a large
/// matrix product. A wrong figure here makes a fit slower, but moves no optimum and no tuned strength. A blend's budget
/// is counted in these units too, so where that runs out they decide how many members are tried.
/// </summary>
internal static class WorkCosts
{
    /// <summary>About 0.2 ms of arithmetic. Less is not worth handing to another thread.</summary>
    public const double WorthAThread = 8e6;

    /// <summary>
    /// Reading one number from memory, which is what limits a product of a matrix with a few vectors.
    /// </summary>
    public const double MemoryRead = 16;

    /// <summary>An eigendecomposition, over the cube of its size.</summary>
    public const double Eigendecomposition = 15;

    /// <summary>The costs of storing the rows and multiplying by them.</summary>
    public static class Design
    {
        /// <summary>Centring and copying one value of the user's data.</summary>
        public const double PrepareEntry = 40;

        /// <summary>A stored entry of a sparse matrix takes as long to multiply as this many of a dense one.</summary>
        public const double SparseEntry = 6;

        /// <summary>Adding one pair of entries in a sparse row to a Gram matrix.</summary>
        public const double SparsePair = 40;

        /// <summary>A design is stored sparsely if a dense one would have this many times its non-zeros.</summary>
        public const double SparseStorageRatio = 10;

        /// <summary>With more outputs than this, libtorch's product on a copy beats one pass over the rows.</summary>
        public const int MostOutputsInPlace = 12;

        /// <summary>A design with fewer entries stays in the cache, so that skipping columns gains nothing.</summary>
        public const long FitsInCache = 1 << 21;

        /// <summary>Up to this size a fold copies its rows: the further calls of a view would cost more.</summary>
        public const double LargestCopiedBytes = 8 * FitsInCache;

        /// <summary>A smaller copy stays in a core's own cache, where reading half as much saves nothing.</summary>
        public const double SmallestBytesInPlace = 2e6;

        /// <summary>
        /// On rows with fewer features, starting each row takes longer than reading half as much saves.
        /// </summary>
        public const int ShortestRowInPlace = 256;

        /// <summary>
        /// A task with fewer rows takes more memory for its means and its picked columns than it saves.
        /// </summary>
        public const int FewestRowsInPlace = 16;

        /// <summary>Picking a column out takes as long as reading this many in order.</summary>
        public const double PickedColumn = 10;

        /// <summary>
        /// The rows for each feature beyond which a design is compressed. Compressing costs as much as p / 8 passes
        /// over the rows, which many features repay only on very many rows.
        /// </summary>
        public static long RowsPerFeatureToCompress(int features) => features <= 512 ? 2 : 10;
    }

    /// <summary>The steps of coordinate descent.</summary>
    public static class Coordinate
    {
        /// <summary>Updating one weight, apart from reading its column.</summary>
        public const double Update = 300;

        /// <summary>One entry of that column.</summary>
        public const double ColumnEntry = 10;

        /// <summary>Updating the residual of one row of one response, after a sweep.</summary>
        public const double PassRow = 300;

        /// <summary>Ranking one feature for a pool.</summary>
        public const double Ranking = 200;

        /// <summary>What solving on a pool spends on each entry of its Hessian.</summary>
        public const double PoolEntry = 100;

        /// <summary>The calls of the simultaneous updates that stand for a sweep on tensors.</summary>
        public const double TensorSweepCalls = 2e7;

        /// <summary>What they spend on each entry of the design.</summary>
        public const double TensorSweepEntry = 100;

        /// <summary>The duality gap and the extrapolation that follow each cycle of sweeps.</summary>
        public const double Cycle = 1e7;

        /// <summary>So many sweeps that see only a bound on the curvature achieve what one exact sweep does.</summary>
        public const double BoundedSweepsPerExact = 20;

        /// <summary>The calls of a Newton step on the support, whatever its size.</summary>
        public const double NewtonCalls = 3e7;

        /// <summary>Each entry of that step's Hessian, apart from forming and factorising it.</summary>
        public const double NewtonEntry = 500;
    }

    /// <summary>The steps of MTW's Newton solver.</summary>
    public static class Newton
    {
        /// <summary>The calls of one product with the Hessian, whatever its size.</summary>
        public const double HessianCalls = 4e6;

        /// <summary>The element-wise operations of that product, for each weight.</summary>
        public const double HessianWeight = 150;

        /// <summary>A step's Hessian and line search take about as long as so many of those products.</summary>
        public const double ProductsAroundAStep = 10;

        /// <summary>Leaving the light features out of a design with fewer entries costs more than it saves.</summary>
        public const long DesignWorthNarrowing = 100_000;

        /// <summary>The calls that make a preconditioner, whatever its size.</summary>
        public const double PreconditionerCalls = 1.5e7;

        /// <summary>Looking up and exponentiating the cost of one origin to one destination.</summary>
        public const double PreconditionerPair = 200;

        /// <summary>Gathering and scaling one entry of a column.</summary>
        public const double PreconditionerEntry = 100;

        /// <summary>
        /// A preconditioner on this many pairs of an origin and a destination costs little more than its calls.
        /// </summary>
        public const double CheapPreconditionerPairs = 1.5e5;

        /// <summary>
        /// Sampling light origins needs a matrix over all of a response's rows, which does not pay beyond this many.
        /// </summary>
        public const int MostRowsToSample = 600;
    }

    /// <summary>The steps of a blend's ridges.</summary>
    public static class Ridge
    {
        /// <summary>The calls of one conjugate gradient step, or of one factorisation, whatever its size.</summary>
        public const double Calls = 1e7;

        /// <summary>The element-wise operations of that step, for each score and each weight.</summary>
        public const double Element = 300;

        /// <summary>What a task's own weight adds to that: its view, and its part of the preconditioner.</summary>
        public const double PerTaskWeight = 1000;

        /// <summary>The calls for one task's block within a batch of factorisations.</summary>
        public const double Block = 5e4;

        /// <summary>A multiplication inside such a small factorisation.</summary>
        public const double BlockEntry = 5;

        /// <summary>Gathering and adding one neighbour in a blur.</summary>
        public const double BlurTerm = 100;

        /// <summary>
        /// About how many sets of row weights a member of a blend is fitted under: all rows, and each fold.
        /// </summary>
        public const double Weighings = 6;

        /// <summary>About how many strengths it is tuned on.</summary>
        public const double Strengths = 16;

        /// <summary>About how many steps of conjugate gradients a fit under a log-loss is worth.</summary>
        public const double StepsOfALogLoss = 200;

        /// <summary>About how many steps of conjugate gradients a member takes where nothing is factorised.</summary>
        public const double StepsOfAMember = 2000;

        /// <summary>Up to this work a member is solved exactly, however cheap iterating promises to be.</summary>
        public const double AlwaysFactorized = 3e11;
    }

    /// <summary>The forms of the transport kernel.</summary>
    public static class Kernel
    {
        /// <summary>An axis up to this length is too little work for skipping terms to pay.</summary>
        public const int ShortAxis = 256;

        /// <summary>
        /// A term of the truncated log-sum-exp takes as long as this many entries of a matrix product.
        /// </summary>
        public const double TruncatedTermInEntries = 10;

        /// <summary>Finding the terms of one destination.</summary>
        public const double TruncatedSearch = 3000;

        /// <summary>Applying one origin's softmax weights in one tile of destinations.</summary>
        public const double TruncatedRow = 120;

        /// <summary>Gathering and scattering the value of one point.</summary>
        public const double TruncatedPoint = 100;

        /// <summary>The element-wise operations around a product with the kernel matrices, for each point.</summary>
        public const double ScaledPoint = 60;

        /// <summary>One entry of those matrices.</summary>
        public const double ScaledEntry = 4;

        /// <summary>Up to this many points or nodes, a table of all pairs is small and the fastest way.</summary>
        public const int LargestPlainTable = 4096;

        /// <summary>
        /// A kernel with more terms than this for each destination is faster from a table than by a search.
        /// </summary>
        public const int MostSearchedTerms = 200;

        /// <summary>Searching for the terms of one destination.</summary>
        public const double SearchedDestination = 5000;

        /// <summary>Applying one softmax weight that a search found.</summary>
        public const double SearchedTerm = 50;

        /// <summary>Applying one softmax weight from a list of entries, on tensors.</summary>
        public const double ListedTerm = 150;

        /// <summary>One softmax weight that is formed again because there are too many to store.</summary>
        public const double RecomputedTerm = 200;
    }
}
